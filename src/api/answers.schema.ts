export class Accepted {
  /** The `requestId` that the receipt will carry. */
  id!: string;
}

export class ErrorResponse {
  statusCode!: number;
  error!: string;
  /** @example "amount is required" */
  message!: string;
}
