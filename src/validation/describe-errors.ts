import type { ValidationError } from 'class-validator';
import { dtoOf, propertiesOf, refusedKeys, WHOLE_OBJECT, type Context } from './dto.js';
import { quote } from './invalid-input.js';
import { isList, type JsonObject } from './json.js';

/** One sentence for each fault, which starts with its place: `config.batch[2].amount must be ...`. */
export function describeErrors(errors: ValidationError[], path = ''): string[] {
  return errors.toSorted(byDeclaration).flatMap((error) => {
    const { target = {}, property, constraints = {}, children = [] } = error;
    if (isList(target)) return describeErrors(children, `${path}[${property}]`);
    const context = propertiesOf(dtoOf(target)).get(property) ?? {};
    if (property === WHOLE_OBJECT)
      return objections(target, error.value as JsonObject, context, path);
    const prefix = path && `${path}.`;
    // The value is added here, since class-validator would expand a "$value" inside it.
    const own = Object.values(constraints).map(
      (rule) => prefix + rule + detail(error.value, context),
    );
    return [...own, ...describeErrors(children, prefix + property)];
  });
}

/** class-validator puts inherited properties last. */
function byDeclaration(a: ValidationError, b: ValidationError): number {
  if (!a.target || isList(a.target)) return 0;
  const names = [WHOLE_OBJECT, ...propertiesOf(dtoOf(a.target)).keys()];
  return names.indexOf(a.property) - names.indexOf(b.property);
}

function detail(raw: unknown, { format, secret }: Context): string {
  if (raw === undefined || secret) return '';
  const explanation = format?.explain?.(raw);
  return explanation ? `: ${explanation}` : `, not ${quote(raw)}`;
}

function objections(
  target: object,
  plain: JsonObject,
  { objectionTo }: Context,
  path: string,
): string[] {
  const refused = objectionTo ? refusedKeys(dtoOf(target), plain, objectionTo) : [];
  return refused.map(
    ([key, reason]) => `${path || 'the request'} has the unknown key ${quote(key)}: ${reason}`,
  );
}
