// Whether text is JSON that `jsonb` takes. A cast of any other fails its statement, and the engine
// has no test for that before version 16.
import { sql, type Fragment } from '../../sql';

// No pattern has a question mark, which would be taken for a value.
const optional = (pattern: string): string => `(${pattern}){0,1}`;
const SPACE = String.raw`[ \t\n\r]*`;
const listOf = (item: string): string => `(${item}(,${item})*|${SPACE})`;

const HEX = '[0-9a-fA-F]';
const UNICODE = String.raw`u([0-9a-ce-fA-CE-F]${HEX}|[dD][0-7]|[dD][89abAB]${HEX}{2}\\u[dD][c-fC-F])${HEX}{2}`;
const STRING = String.raw`"([^"\\\u0001-\u001f]|\\(["\\/bfnrt]|${UNICODE}))*"`;
const NUMBER = `${optional('-')}(0|[1-9][0-9]*)${optional('[.][0-9]+')}${optional('[eE][+-]{0,1}[0-9]{1,3}')}`;
const SCALAR = `${SPACE}(""|${NUMBER}|true|false|null)${SPACE}`;
const FLAT = `[[]${listOf(SCALAR)}[]]|[{]${listOf(`${SPACE}""${SPACE}:${SCALAR}`)}[}]`;

/** The same whether or not `standard_conforming_strings` is on. */
const literal = (pattern: string): string => `E'${pattern.replaceAll('\\', '\\\\')}'`;

/** Strings are emptied, and then arrays and objects become scalars from the inside out. */
export function isJsonArray(text: Fragment): Fragment {
  const emptied = sql`regexp_replace(${text} collate "C", ${literal(STRING)}, '""', 'g')`;
  const reduced = `regexp_replace(rest, ${literal(FLAT)}, ' 0 ', 'g')`;
  const steps = sql`atlasjson (rest) as (select ${emptied} union select ${reduced} from atlasjson)`;
  const isReduced = `select from atlasjson where rest ~ ${literal(`^${SCALAR}$`)}`;
  return sql`case when ${text} collate "C" ~ ${literal(`^${SPACE}[[]${listOf(SCALAR)}[]]${SPACE}$`)} then true
    when ${text} collate "C" ~ ${literal(`^${SPACE}[[]`)} then exists (with recursive ${steps} ${isReduced}) end`;
}
