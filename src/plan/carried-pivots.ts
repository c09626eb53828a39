// The attributes of pivot rows that were read from another database. The statement selects only
// numbers, by which each record finds its values.
import { join, sql, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { spell } from '../spec/identify';
import type { Link } from '../spec/link';
import { textOf } from '../spec/lists';
import type { Model } from '../spec/model';
import { getOwn, groupBy, type Attributes } from '../values';
import { quoted } from '../wording';
import type { Query } from './query';
import type { Ref } from './source';
import { PLACE } from './stored-lists';

const hides = (mapper: Model, attribute: string): boolean =>
  mapper.state.hidden?.some((name) => spell(mapper, name) === attribute) ?? false;

/** The first place that has the same value, so that `distinct()` can compare values by it. */
function firstAlike(place: Fragment, values: readonly unknown[]): Fragment {
  const texts = values.map((value) => textOf([value]));
  const cases = [...groupBy(texts, [...values.keys()]).values()]
    .filter(({ length }) => length > 1)
    .map((places) => sql`when ${place} in (${places.join(', ')}) then ${places[0]}`);
  return cases.length === 0 ? place : sql`case ${join(cases, ' ')} else ${place} end`;
}

/** Gives records the attributes of their entries' pivot rows. `list` is the index of a row's list. */
export function carryPivots(
  query: Query,
  link: Link,
  lists: readonly (readonly { readonly pivot?: Attributes }[])[],
  list: Ref,
): void {
  const pivot = link.list?.standsFor?.pivot;
  const place = query.listings.at(-1)?.place.sql;
  if (!pivot || !place) return;
  const { Pivot, selfRefs } = pivot;
  const rows = lists.flat().map((entry) => entry.pivot ?? {});
  const references = selfRefs.map((name) => spell(Pivot, name));
  const refTo = (attribute: string): Ref => {
    const isOfList = references.includes(attribute);
    const holders = isOfList ? lists.map((own) => own.at(0)?.pivot ?? {}) : rows;
    const values = holders.map((row) => getOwn(row, attribute));
    const column = { ...PLACE, decode: (index: unknown): unknown => values[Number(index)] };
    if (isOfList) return { sql: list.sql, column, attribute };
    const isDistinct = query.mapper.state['~distinct'];
    return { sql: isDistinct ? firstAlike(place, values) : place, column, attribute };
  };
  query.carried = (name) => {
    const attribute = spell(Pivot, name);
    if (rows.length > 0 && !Object.hasOwn(rows[0], attribute)) {
      const table = quoted(Pivot.state.table ?? '');
      throw new InvalidInputError(`Unknown attribute ${quoted(name)} of ${table}.`, name);
    }
    return hides(Pivot, attribute) ? [] : [refTo(attribute)];
  };
  query.pivotKeys = selfRefs.flatMap(query.carried);
}
