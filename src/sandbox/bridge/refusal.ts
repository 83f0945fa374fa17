/** An error as evmconnect answers it. The connector goes by the status and the code in the text. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    text: string,
    readonly submissionRejected?: true,
  ) {
    super(text);
  }
}
