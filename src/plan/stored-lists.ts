// The lists in a table's rows, as a table with a row for each entry. It serves as a pivot would.
import type { Planner } from '../database/planner';
import { BIGINT, columnOf, recordKindOf, type Column } from '../database/schema';
import { aliased, join, sql, TRUE, type Fragment } from '../database/sql';
import { unbounded } from '../spec/boundary';
import type { Link, List } from '../spec/link';
import { quoted } from '../wording';
import { refsIn, sqlOf } from './joins';
import { Query } from './query';
import { select } from './select';
import type { Ref } from './source';

export interface Entries {
  readonly table: Fragment;
  /** Equal to the id of the row that has the list. */
  readonly parents: readonly Ref[];
  /** Equal to the key of the record that an entry names. */
  readonly keys: readonly Ref[];
  readonly place: Ref;
}

export const PLACE: Column = { ...columnOf('', BIGINT), nullable: false };

export const placeAt = (expression: string): Ref => ({
  sql: expression,
  column: PLACE,
  attribute: '~place',
});

const HOLDS_LISTS = new Set<Column['kind']>(['json', 'array', 'text', 'any']);
const COMPARED_AS_IS = new Set<Column['kind']>(['integer', 'decimal', 'text', 'uuid', 'any']);

/** What to read entries as: the key's own type, so that its index serves, or else text. */
function entryColumn(key: Column): Column {
  if (recordKindOf(key) === 'uuid' && key.kind !== 'uuid')
    return columnOf('', { kind: 'uuid', type: 'uuid' });
  return COMPARED_AS_IS.has(key.kind) ? key : columnOf('', { kind: 'text', type: 'text' });
}

export function entriesOf(planner: Planner, link: Link, { Holder, attribute }: List): Entries {
  if (planner.isBlind) {
    throw new TypeError(`toQueryBuilder() cannot follow the list ${quoted(attribute)}.`);
  }
  const query = new Query(planner, Holder);
  const list = query.source.ref(attribute);
  if (!HOLDS_LISTS.has(list.column.kind) || list.column.codec?.isCustom) {
    throw new TypeError(
      `SQL cannot follow ${quoted(attribute)} as a list. It must be JSON or an array, with no codec.`,
    );
  }
  const key = new Query(planner, unbounded(link.Other)).source.ref(link.otherKeys[0]);
  const column = entryColumn(key.column);
  const { from, value, place } = planner.dialect.entries(list, column, planner.alias());
  // On SQLite, `cross join` would keep the entries from leading to their records by key.
  query.joins.push(sql`inner join ${from} on ${TRUE}`);

  const parents = query.source.refs(link.selfKeys);
  const columns = join([...aliased('k', sqlOf(parents)), ...aliased('r', [value, place])]);
  const alias = planner.alias();
  return {
    table: sql`(${select(query, { columns })}) as ${alias}`,
    parents: refsIn(alias, 'k', parents),
    keys: [{ sql: `${alias}.r0`, column, attribute }],
    place: placeAt(`${alias}.r1`),
  };
}
