// What several panels are made of.
import { short } from '../wording.js';
import { element, type Child } from './dom.js';

export type Tone = 'good' | 'busy' | 'bad' | 'quiet';

/** A list's row: a line of `title`, and the details below it. */
export function titledRow(title: Child[], ...details: Child[]): HTMLElement {
  return element('li.row', element('p.title', ...title), ...details);
}

/** An address, a hash or a long id by its two ends, and whole when it is pointed at. */
export function shortened(text: string): HTMLElement {
  return Object.assign(element('code', short(text)), { title: text });
}

export function parties({ from, to }: { from?: string; to?: string }): Child[] {
  return [from && ' from ', from && shortened(from), to && ' to ', to && shortened(to)];
}

/** None without text. */
export function paragraph(className: string, text?: string): Child {
  return text ? element(`p.${className}`, text) : undefined;
}
