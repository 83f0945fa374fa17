/** Makes one listing serve all who ask at about the same time, as namespaces do after a reconnect. */
export class SharedListing<T> {
  private underWay: Promise<unknown> = Promise.resolve();
  private next?: Promise<T>;

  constructor(private readonly list: () => Promise<T>) {}

  /** Never one that has begun already: it may have passed what the caller has missed. */
  fresh(): Promise<T> {
    return (this.next ??= this.underWay.then(() => {
      this.next = undefined;
      const listing = this.list();
      this.underWay = listing.catch(() => undefined);
      return listing;
    }));
  }
}
