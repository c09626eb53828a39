// `cursorPage` and `iterate`: reading on from a position in the order, not from an offset.
import { textsIn } from '../database/encoded';
import { keyId } from '../database/keys';
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import { aliased, join, row, sql } from '../database/sql';
import { InvalidCursorError, InvalidInputError } from '../errors';
import { copyWith } from '../immutable-base';
import { isHidden } from '../plan/columns';
import { fromCursor, toCursor } from '../plan/cursor';
import { sqlOf } from '../plan/joins';
import { keysetOf, noUniqueKey, reversed, toPosition, type Position } from '../plan/keyset';
import { wouldNest } from '../plan/nesting-rules';
import { distinguishing, tieBreakers } from '../plan/order';
import { Query } from '../plan/query';
import { subselect } from '../plan/select';
import { planStretch, type Walk } from '../plan/stretch';
import { toCount, toOptions } from '../spec/arguments';
import { idAttributesOf } from '../spec/identify';
import type { Model } from '../spec/model';
import { pageSizeOf, parameterOf, toParameters } from '../spec/parameters';
import { nestedLoadsOf } from '../spec/spec';
import { isNil, NOTHING, type Attributes } from '../values';
import { quoted } from '../wording';
import { assertFound } from './fetch';
import { blaming } from './blame';
import { reading, recordsOfRows } from './reading';
import { readRows } from './rows';

const DEFAULT_BATCH_SIZE = 1000;

interface Stretch extends Walk {
  readonly records: object[];
  readonly first?: Position;
  readonly last?: Position;
  readonly hasMore: boolean;
}

async function readStretch(
  session: Session,
  mapper: Model,
  method: string,
  open: (planner: Planner) => Walk,
): Promise<Stretch> {
  const spec = { mapper, loads: nestedLoadsOf(mapper) };
  const { plan, rows, parserOf } = await readRows(session, wouldNest(spec), (planner, nests) =>
    planStretch(spec, open(planner), nests),
  );
  const { walk, readers, mayTie } = plan;
  const { query, terms, size } = walk;
  const positionOf = (found: Attributes): Position => {
    const position = toPosition(
      query,
      terms,
      readers.map((read) => read(found)),
    );
    if (position) return position;
    throw query.planner.suspecting(
      new TypeError(`${method}() met a value in its order that does not suit its column's type.`),
    );
  };

  // A tie would lose rows between two stretches.
  if (mayTie) {
    const ids = new Set(rows.map((found) => keyId(positionOf(found))));
    if (ids.size < rows.length) throw noUniqueKey(query, method);
  }
  if (walk.from && rows.length > 0 && keyId(positionOf(rows[0])) === keyId(walk.from)) {
    throw new TypeError(
      `${method}() cannot move on: the engine does not compare the order's values as it sorts them.`,
    );
  }
  const kept = rows.slice(0, size);
  const [first, last] = [kept.at(0), kept.at(-1)].map((found) => found && positionOf(found));
  const records =
    walk.makesRecords === false
      ? []
      : await recordsOfRows(session, spec, plan.records, kept, parserOf);
  return { ...walk, records, first, last, hasMore: rows.length > size };
}

/** Turns the mapper's own limit and offset into a condition, which holds from any position. */
function keepWindow(query: Query): void {
  const { planner, mapper } = query;
  const inner = new Query(planner, copyWith(mapper, { '~anyOrder': false }));
  // Merged rows have no key, but they have all their attributes.
  if (inner.distinct?.isMerged) {
    query.from = sql`(${subselect(inner, `${inner.source.alias}.*`)}) as ${query.source.alias}`;
    return;
  }
  const keyOf = (of: Query): ReturnType<typeof sqlOf> =>
    sqlOf([
      ...(distinguishing(of.source) ?? []),
      ...tieBreakers(of).filter(({ column }) => !column.nullable),
    ]);
  const kept = subselect(inner, join(aliased('k', keyOf(inner))));
  query.conditions.push(
    sql`${row(keyOf(query))} in (select * from (${kept}) as ${planner.alias()})`,
  );
}

export interface CursorPage {
  records: object[];
  next: string | null;
  previous: string | null;
}

export function cursorPage(mapper: Model, given: unknown = {}): Promise<CursorPage> {
  const options = toParameters('cursorPage', given);
  const size = pageSizeOf(mapper, options);
  const [after, before] = [parameterOf(options, 'after'), parameterOf(options, 'before')];
  const isBackward = !isNil(before);
  if (isBackward && !isNil(after)) {
    throw new InvalidCursorError("Give either 'after' or 'before', not both.", 'before');
  }
  const option = isBackward ? 'before' : 'after';
  const cursor = isBackward ? before : after;

  let start: Position | undefined;
  const open = (planner: Planner): Walk => {
    const query = new Query(planner, mapper, { selects: true });
    const terms = keysetOf(query, 'cursorPage');
    const secret = terms.find(({ ref }) => isHidden(query, ref));
    if (secret) {
      const { attribute } = secret.ref;
      throw new InvalidInputError(
        `cursorPage() cannot order by the hidden ${quoted(attribute)}: a cursor would show it.`,
        attribute,
      );
    }
    start = isNil(cursor) ? undefined : fromCursor(query, terms, cursor, option);
    if (query.isWindowed) keepWindow(query);
    return { query, terms: isBackward ? reversed(terms) : terms, from: start, size };
  };
  const read = reading(mapper, async (session) => {
    const { query, terms, from, records, first, last, hasMore } = await readStretch(
      session,
      mapper,
      'cursorPage',
      open,
    );
    assertFound(mapper, records.length);
    const cursorAt = (position?: Position): string | null =>
      position ? toCursor(query, isBackward ? reversed(terms) : terms, position) : null;
    const [onward, back] = [cursorAt(hasMore ? last : undefined), cursorAt(from && first)];
    return isBackward
      ? { records: records.reverse(), next: back, previous: onward }
      : { records, next: onward, previous: back };
  });
  if (isNil(cursor)) return read;
  return blaming(read, (text) =>
    textsIn(start).includes(text)
      ? new InvalidCursorError(`The cursor in ${quoted(option)} is damaged.`, option)
      : undefined,
  );
}

function isById({ query, terms }: Walk): boolean {
  const id = query.source.findAll(idAttributesOf(query.mapper));
  return id !== undefined && terms.every(({ ref }) => id.includes(ref));
}

/** Where the order ends now. Rows that a loop moves past that would otherwise come again for ever. */
async function lastPosition(mapper: Model): Promise<Position | undefined> {
  const attributes = mapper.state['~distinct'] ? mapper.state.attributes : NOTHING;
  const Keys = copyWith(mapper, { attributes, loads: undefined, lock: undefined });
  const open = (planner: Planner): Walk => {
    const query = new Query(planner, Keys, { selects: true });
    return { query, terms: reversed(keysetOf(query, 'iterate')), size: 1, makesRecords: false };
  };
  return (await reading(mapper, (session) => readStretch(session, Keys, 'iterate', open))).first;
}

export async function* iterate(mapper: Model, given: unknown): AsyncGenerator<object, void> {
  const { batchSize = DEFAULT_BATCH_SIZE } = toOptions('iterate', given, ['batchSize']);
  const size = toCount('batchSize', batchSize, 1);
  let from: Position | undefined;
  let until: Position | undefined;
  let seen = 0;
  const open = (planner: Planner): Walk => {
    const query = new Query(planner, mapper, { selects: true }).limitToSingle();
    const terms = keysetOf(query, 'iterate');
    const left = (query.limit ?? Infinity) - seen;
    return {
      query,
      terms,
      from,
      until,
      size: Math.min(size, left),
      offset: from ? 0 : query.offset,
    };
  };
  for (;;) {
    const stretch = await reading(mapper, (session) =>
      readStretch(session, mapper, 'iterate', open),
    );
    const isLast = !stretch.hasMore || seen + stretch.records.length === stretch.query.limit;
    if (!from && !isLast && !isById(stretch)) until = await lastPosition(mapper);
    seen += stretch.records.length;
    from = stretch.last;
    assertFound(mapper, seen);
    yield* stretch.records;
    if (isLast) return;
  }
}
