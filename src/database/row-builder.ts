// Functions that are generated for one list of columns. An object literal gives every row the same
// hidden class at once, which a loop over the names cannot.
import { setOwn, type Attributes } from '../values';

type Maker = (row: object) => Attributes;
type Source = Readonly<Record<string | number, unknown>>;

const MOST_MAKERS = 500;
const LONGEST_CODE = 10_000;

const makers = new Map<string, Maker>();
let isForbidden = false;

/** The function with this body, unless it is too long to keep or the process forbids making it. */
function generated(body: string): Maker | undefined {
  let maker = makers.get(body);
  if (maker || isForbidden || body.length > LONGEST_CODE) return maker;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- Names get in only as JSON strings.
    maker = new Function('row', body) as Maker;
  } catch {
    isForbidden = true;
    return undefined;
  }
  if (makers.size >= MOST_MAKERS) makers.delete(makers.keys().next().value ?? '');
  makers.set(body, maker);
  return maker;
}

/** In a literal, `__proto__` sets the prototype unless it is computed. */
const keyOf = (name: string): string =>
  name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);

/**
 * A function that gives a plain object with `names[i]: row[sources[i]]`. Of two equal names the last
 * counts. Finding it costs more than using it on a row, so keep it.
 */
export function objectMaker(
  names: readonly string[],
  sources: readonly (string | number)[],
): (row: object) => Attributes {
  const entries = names.map((name, i) => `${keyOf(name)}:row[${JSON.stringify(sources[i])}]`);
  return (
    generated(`return {${entries.join()}}`) ??
    ((row) => {
      const made: Attributes = {};
      for (let i = 0; i < names.length; i++) setOwn(made, names[i], (row as Source)[sources[i]]);
      return made;
    })
  );
}
