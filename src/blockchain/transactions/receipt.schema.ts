/** The outcome of a transaction. It keeps whatever else the blockchain connector said. */
export class Receipt {
  headers!: {
    /** `TransactionSuccess`, or `TransactionUpdate` while it is pending. Any other is a failure. */
    type: string;
    requestId: string;
  };
  transactionHash?: string;
  errorMessage?: string;
}
