import { distance } from 'fastest-levenshtein';
import { propertiesOf, propertyNames, type Objection } from '../validation/dto.js';

/** For `config`, which is the caller's own: a key that does nothing there was meant to do something. */
export const refuseAll: Objection = (_key, _owner, dto) =>
  `it would do nothing, so use only ${propertyNames(dto).join(', ')}`;

/**
 * For a request, to which a later core may add fields. A key is refused only if it seems to stand for
 * a field that is missing, whose default would then apply.
 */
export const refuseMistakes: Objection = (key, request, dto) => {
  const meant = propertyNames(dto).find((field) => !(field in request) && isMisspelt(key, field));
  if (meant) return `spell it ${meant}`;
  const config = propertiesOf(dto).get('config')?.nested;
  // Core always sends `config`, if only as null, and a later one may have a `gas` of its own.
  const isOurs = !('config' in request) || /^(batch|startId|endId)$/.test(key);
  return isOurs && config && propertyNames(config).includes(key)
    ? 'it belongs in config'
    : undefined;
};

/** A longer name that starts with the field's is another field. */
function isMisspelt(key: string, field: string): boolean {
  const [given, wanted] = [
    key.slice(0, 64).toLowerCase().replace(/[_-]/g, ''),
    field.toLowerCase(),
  ];
  if (given.startsWith(wanted)) return given.length - wanted.length < 2;
  return distance(given, wanted) <= wanted.length / 3;
}
