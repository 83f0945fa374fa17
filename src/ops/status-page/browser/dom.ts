export type Child = Node | string | undefined;

export type Tone = 'good' | 'busy' | 'bad' | 'quiet';

/** A string among the children becomes a text node, so nothing from the chain is ever markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== undefined));
  return made;
}

export function byId(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** Touches only the children that differ, so the others keep the reader's selection and focus. */
export function fill(parent: Element, children: Element[]): void {
  for (const [position, child] of children.entries()) {
    const present = parent.children[position];
    if (!present) parent.append(child);
    else if (!present.isEqualNode(child)) present.replaceWith(child);
  }
  while (parent.children.length > children.length) parent.lastElementChild?.remove();
}

/** Shows the element with this text, or hides it if there is none. */
export function say(target: HTMLElement, text = ''): void {
  target.hidden = text === '';
  // A screen reader announces an alert each time that it is set.
  if (target.textContent !== text) target.textContent = text;
}
