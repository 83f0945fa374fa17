import { InvalidInput } from '../../validation/invalid-input.js';

/** How many faults a message lists. */
export const SHOWN = 20;

/** Does `step` for all of `items`. @throws InvalidInput with the first faults, each by its line */
export function eachByLine<T extends { line: number }>(items: T[], step: (item: T) => void): void {
  const faults: string[] = [];
  for (const item of items) {
    try {
      step(item);
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      if (faults.length === SHOWN) throw new InvalidInput([...faults, 'and there are more']);
      faults.push(`line ${item.line}: ${error.message}`);
    }
  }
  if (faults.length > 0) throw new InvalidInput(faults);
}
