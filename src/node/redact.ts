const WORD = /[\p{L}\p{N}]+/gu;
const SHORTEST_SECRET = 3;
const SHORTEST_FRAGMENT = 6;

/** Hides each word of `secrets` in `text`, also where it was cut short or joined to another. */
export function redact(text: string, secrets: string): string {
  const all = secrets.toLowerCase().match(WORD) ?? [];
  const secretWords = all.filter(({ length }) => length >= SHORTEST_SECRET);
  const holds = (whole: string, fragment: string): boolean =>
    whole === fragment || (fragment.length >= SHORTEST_FRAGMENT && whole.includes(fragment));
  return text.replace(WORD, (word) => {
    const lower = word.toLowerCase();
    return secretWords.some((secret) => holds(secret, lower) || holds(lower, secret))
      ? '***'
      : word;
  });
}
