import { InvalidInput } from './invalid-input.js';

export type Environment = Record<string, string | undefined>;

/** Gathers faults instead of stopping at the first, so that one start reports them all. */
export class Faults {
  readonly found: string[] = [];

  during<T>(prefix: string, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      this.found.push(...error.faults.map((fault) => prefix + fault));
      return undefined;
    }
  }

  /** @throws InvalidInput with every fault that has been found */
  requireNone(): void {
    if (this.found.length > 0) throw new InvalidInput(this.found);
  }

  /** Reads the file that `variable` names, if it names one. */
  inFile<T>(env: Environment, variable: string, read: (path: string) => T): T | undefined {
    const path = env[variable];
    return path ? this.during(`${variable} (${path}): `, () => read(path)) : undefined;
  }

  unlessAllOrNone(env: Environment, ...variables: string[]): void {
    const given = variables.filter((name) => env[name]);
    if (given.length === 0) return;
    for (const name of variables.filter((name) => !env[name]))
      this.found.push(`${name} is required with ${given.join(' and ')}`);
  }
}
