/** A sleep that can be ended early. */
export class Pause {
  end = (): void => undefined;

  async take(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.end = resolve), ms)));
    clearTimeout(timer);
  }
}
