export type Child = Node | string | undefined;

/**
 * A string among the children becomes a text node, so nothing from the chain is ever markup.
 * @param selector a tag and its classes, as in `span.badge.good`
 */
export function element(selector: string, ...children: Child[]): HTMLElement {
  const [tag = '', ...classes] = selector.split('.');
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children.filter((child) => child !== undefined));
  return made;
}

export function byId(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** Lets `fill` know `made` again, wherever it has moved among its siblings. */
export function keyed(key: string, made: HTMLElement): HTMLElement {
  made.dataset.key = key;
  return made;
}

/** Changes only what differs, at any depth, so the reader keeps their selection and focus. */
export function fill(parent: Element, children: Node[]): void {
  const spare = new Map<string, ChildNode[]>();
  for (const present of parent.childNodes)
    spare.set(keyOf(present), [...(spare.get(keyOf(present)) ?? []), present]);
  const wanted = children.map((child) => update(spare.get(keyOf(child))?.shift(), child));
  for (const [position, child] of wanted.entries()) {
    const present = (): ChildNode | null => parent.childNodes[position] ?? null;
    // To move it would take the focus away, so the others make way, and come back after it.
    if (child.contains(document.activeElement)) while (present() !== child) present()?.remove();
    else if (present() !== child) parent.insertBefore(child, present());
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

function keyOf(node: Node): string {
  return `${node.nodeName} ${node instanceof HTMLElement ? (node.dataset.key ?? '') : ''}`;
}

function update(present: Node | undefined, wanted: Node): Node {
  // A button sets its own label.
  if (present instanceof HTMLButtonElement || present?.isEqualNode(wanted)) return present;
  if (!(present instanceof Element && wanted instanceof Element)) return wanted;
  for (const name of present.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) present.setAttribute(name, value);
  fill(present, [...wanted.childNodes]);
  return present;
}

/** Shows the element with this text, or hides it if there is none. */
export function say(target: HTMLElement, text = ''): void {
  target.hidden = text === '';
  // A screen reader announces an alert each time that it is set.
  if (target.textContent !== text) target.textContent = text;
}
