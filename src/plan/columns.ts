// Which attributes a mapper's records have.
import { InvalidInputError } from '../errors';
import { PIVOT_PREFIX } from '../spec/link';
import { EMPTY, NOTHING } from '../values';
import { quoted } from '../wording';
import type { Query } from './query';
import { Selection } from './selection';
import type { Ref, Source } from './source';

/** The attributes that `hide` names, as records spell them. */
export function hiddenOf(source: Source): Set<string> {
  const { hidden = NOTHING, computed = EMPTY } = source.mapper.state;
  const spellings = hidden.map((name) => {
    if (Object.hasOwn(computed, name) || name.startsWith(PIVOT_PREFIX)) return name;
    // A catalog need not list a column that its user may not read.
    const mayLack =
      source.mapper.state.from !== undefined ||
      source.table.isDerived ||
      source.table.hasColumnGrants;
    return mayLack && !source.find(name) ? name : source.ref(name).attribute;
  });
  return new Set(spellings);
}

/** The attributes of a whole row, but for hidden ones that the role may have no right to read. */
export function readableRefs(source: Source): Ref[] {
  const refs = source.visibleRefs();
  if (!source.table.hasColumnGrants) return refs;
  const hidden = hiddenOf(source);
  return refs.filter(({ attribute, column }) => !column.isRestricted || !hidden.has(attribute));
}

/** Whether records are kept from showing this attribute, of the main table or another. */
export function isHidden(query: Query, ref: Ref): boolean {
  if (query.distinct?.refs.includes(ref)) return ref.isHidden === true;
  const joined = query.joined.find(({ source }) => source.layout.refs.includes(ref));
  if (joined) return hiddenOf(joined.source).has(ref.attribute);
  const isNamed = query.mapper.state.attributes?.some(
    (name) => name === ref.attribute || query.ref(name) === ref,
  );
  return !isNamed && (ref.isHidden === true || hiddenOf(query.source).has(ref.attribute));
}

/** An attribute whose values are to be a result as they are. */
export function shownRef(query: Query, name: string): Ref {
  const ref = query.ref(name);
  if (!isHidden(query, ref)) return ref;
  throw new InvalidInputError(
    `${quoted(name)} is hidden. To read it, name it in attributes() too.`,
    name,
  );
}

/** An attribute of the last table joined before it was named that has it, or else of any. */
function pivotRef(query: Query, name: string, joins: number): Ref {
  const latestFirst = query.joined.toReversed();
  if (latestFirst.length === 0) {
    throw new TypeError(
      `pivotAttributes(${quoted(name)}) needs a join or a many-to-many relation.`,
    );
  }
  if (name.includes('.')) return query.ref(name);
  const candidates = [...latestFirst.filter(({ position }) => position < joins), ...latestFirst];
  const { source } = candidates.find((joined) => joined.source.find(name)) ?? candidates[0];
  return source.ref(name);
}

/** The attributes that records take from joined tables, by their names in a record. */
export function pivotRefs(query: Query): readonly [string, Ref][] {
  if (query.distinct) return query.distinct.pivots;
  const { omitPivot, pivotAttributes = NOTHING } = query.mapper.state;
  if (omitPivot) return [];
  const named = pivotAttributes.flatMap(({ name, joins }) =>
    query.carried && !name.includes('.') && !query.joined.some(({ source }) => source.find(name))
      ? query.carried(name)
      : pivotRef(query, name, joins),
  );
  return [...query.pivotKeys, ...named]
    .filter((ref) => !isHidden(query, ref))
    .map((ref) => [PIVOT_PREFIX + ref.attribute, ref]);
}

/** What a fetch of this mapper selects. */
export function recordSelection(query: Query, isGuest = false): Selection {
  const { source, extras } = query;
  const { attributes, hidden: hiddenNames, computed } = query.mapper.state;
  const isWhole = !isGuest && !attributes && !hiddenNames && !extras?.hasColumns;
  const selection = isWhole ? Selection.whole(query) : new Selection(query, isGuest);
  if (isWhole && !computed && query.joined.length === 0) return addPivots(query, selection);

  const hidden = hiddenOf(source);
  if (extras?.hasColumns) {
    const ofJoins = query.joined.flatMap((joined) => [...hiddenOf(joined.source)]);
    selection.open(new Set([...hidden, ...ofJoins]));
  }
  if (attributes) {
    for (const ref of query.refs(attributes)) selection.add(ref);
  } else if (!isWhole && !extras?.hasColumns) {
    for (const ref of source.visibleRefs()) if (!hidden.has(ref.attribute)) selection.add(ref);
  }
  for (const name of Object.keys(computed ?? EMPTY)) {
    if (!hidden.has(name)) selection.add(query.ref(name));
  }
  return addPivots(query, selection, hidden);
}

function addPivots(query: Query, selection: Selection, hidden?: ReadonlySet<string>): Selection {
  const { joined, carried, distinct, mapper } = query;
  if (joined.length === 0 && !carried && !distinct && !mapper.state.pivotAttributes)
    return selection;
  for (const [name, ref] of pivotRefs(query)) if (!hidden?.has(name)) selection.add(ref, name);
  return selection;
}
