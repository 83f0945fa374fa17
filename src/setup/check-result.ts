import { within } from '../plumbing/waiting.js';
import { messageOf } from '../validation/invalid-input.js';

/** What a check has found of one setting. */
export interface CheckResult {
  setting: string;
  found: string;
  /** Only for a fault. */
  cure?: string;
}

export type Check = () => Promise<string | Omit<CheckResult, 'setting'>>;

const DEADLINE_MS = 6000;

/** Runs one check. One that throws, or has no answer in time, is a fault with that cure. */
export async function attempt(setting: string, cure: string, check: Check): Promise<CheckResult> {
  try {
    const result = await within(DEADLINE_MS, check());
    return { setting, ...(typeof result === 'string' ? { found: result } : result) };
  } catch (error) {
    return { setting, found: messageOf(error), cure };
  }
}
