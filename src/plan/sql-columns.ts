// The columns of the SQL that `nestSql` is given, sorted out by their names.
import { declare } from '../database/column-types';
import { columnOf, operandOf, type Column } from '../database/schema';
import type { Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { declaredTypeOf } from '../spec/declared-types';
import { spell } from '../spec/identify';
import { PIVOT_PREFIX, type Link } from '../spec/link';
import type { Load } from '../spec/load';
import { EMPTY, NOTHING } from '../values';
import { didYouMean, quoted } from '../wording';
import { hiddenOf } from './columns';
import { Query } from './query';
import type { Ref, Source } from './source';

export interface SqlColumn {
  /** What is left of its name after the prefix of its mapper. */
  readonly name: string;
  readonly sql: Fragment;
  /** Its whole name is so long that an engine may have cut it. */
  readonly mayBeCut: boolean;
}

const LONGEST_NAME = 63;

export const sqlColumn = (name: string, sql: Fragment): SqlColumn => ({
  name,
  sql,
  // A character is not cut in half.
  mayBeCut: Buffer.byteLength(name) > LONGEST_NAME - 4,
});

const twoColumns = (name: string): TypeError =>
  new TypeError(`The SQL for nestSql() has two columns for ${quoted(name)}.`);

/** Most engines refuse a subquery with one name twice, but SQLite calls the second `name:1`. */
export function assertNamedOnce(names: readonly string[]): void {
  const twice = names
    .map((name) => /^(.*):\d+$/s.exec(name)?.[1])
    .find((name) => name !== undefined && names.includes(name));
  if (twice !== undefined) throw twoColumns(twice);
}

/** By either spelling, or in the case that the engine has left a name in. */
function findIn(source: Source, name: string): Ref | undefined {
  const { byColumn, refs } = source.layout;
  const lower = name.toLowerCase();
  return (
    source.find(name) ??
    byColumn.get(name) ??
    refs.find(({ attribute, column }) =>
      [attribute, column.name].some((own) => own.toLowerCase() === lower),
    )
  );
}

const refOf = ({ sql }: SqlColumn, attribute: string, column: Column): Ref => ({
  ...operandOf(sql, { ...column, nullable: true }),
  attribute,
});

/** The columns under one prefix: a mapper's own, and those of its relations. */
export class SqlColumns {
  /** By attribute, with the types that the mapper gives them. */
  readonly refs = new Map<string, Ref>();
  /** The attributes that records show. */
  readonly shown: Ref[] = [];
  readonly #below = new Map<Load, SqlColumn[]>();
  readonly #isShown: (attribute: string, isStored: boolean) => boolean;

  constructor(
    private readonly query: Query,
    /** As in `lines.track.`. */
    readonly prefix: string,
    columns: readonly SqlColumn[],
    loads: readonly Load[],
    private readonly link?: Link,
  ) {
    const { source, mapper } = query;
    const hidden = hiddenOf(source);
    const named = mapper.state.attributes?.map((name) => source.find(name)?.attribute ?? name);
    this.#isShown = (attribute, isStored) =>
      named?.includes(attribute) === true || !(hidden.has(attribute) || (named && isStored));

    for (const column of columns) {
      const load = loads.find(({ alias }) => this.#restOf(column.name, alias) !== undefined);
      if (load) {
        const name = this.#restOf(column.name, load.alias) ?? '';
        this.#below.set(load, [...this.below(load), { ...column, name }]);
      } else this.#addColumn(column, loads);
    }
  }

  /** The columns of a relation. */
  below(load: Load): readonly SqlColumn[] {
    return this.#below.get(load) ?? NOTHING;
  }

  find(name: string): Ref | undefined {
    const { source, mapper } = this.query;
    return (
      this.refs.get(source.find(name)?.attribute ?? name) ?? this.refs.get(spell(mapper, name))
    );
  }

  /** `purpose` ends the sentence "It is needed ...". */
  need(name: string, purpose: string): Ref {
    const ref = this.find(name);
    if (ref) return ref;
    throw new TypeError(
      `The SQL for nestSql() has no column ${quoted(this.prefix + name)}, which is needed ${purpose}.`,
    );
  }

  /** Whether records are to show an attribute that is no column of the table. */
  showsExtra(attribute: string): boolean {
    return this.#isShown(attribute, false);
  }

  /** What follows a relation's name, in either spelling, and a dot. */
  #restOf(name: string, alias: string): string | undefined {
    if (name.startsWith(`${alias}.`)) return name.slice(alias.length + 1);
    const { mapper } = this.query;
    const dot = name.indexOf('.');
    const isSpelt = dot > 0 && spell(mapper, name.slice(0, dot)) === spell(mapper, alias);
    return isSpelt ? name.slice(dot + 1) : undefined;
  }

  #addColumn(column: SqlColumn, loads: readonly Load[]): void {
    const { name } = column;
    const own = findIn(this.query.source, name);
    if (own) {
      this.#add(refOf(column, own.attribute, own.column), this.#isShown(own.attribute, true));
    } else if (column.mayBeCut && this.#startsAnother(name)) {
      // As an extra, it would be neither decoded nor hidden.
      throw new TypeError(
        `The engine seems to have cut the name of the column ${quoted(this.prefix + name)}. Shorten its path with related(name).as('x').`,
      );
    } else if (name.includes('.')) {
      const relation = name.slice(0, name.indexOf('.'));
      const aliases = loads.map(({ alias }) => alias);
      throw new InvalidInputError(
        `The column ${quoted(this.prefix + name)} is for the relation ${quoted(this.prefix + relation)}, which is not loaded.` +
          (didYouMean(relation, aliases) || ' Name it in with().'),
        relation,
      );
    } else if (name.startsWith(PIVOT_PREFIX)) this.#addPivot(column);
    else this.#addExtra(column);
  }

  #startsAnother(name: string): boolean {
    return this.query.source.layout.refs.some(
      ({ attribute, column }) => attribute.startsWith(name) || column.name.startsWith(name),
    );
  }

  #addPivot(column: SqlColumn): void {
    const { planner, mapper } = this.query;
    const name = column.name.slice(PIVOT_PREFIX.length);
    const Pivot = this.link?.pivot?.Pivot;
    const source = Pivot && new Query(planner, Pivot, { unscoped: true }).source;
    const own = source && findIn(source, name);
    const attribute = PIVOT_PREFIX + (own?.attribute ?? spell(mapper, name));
    const isHidden = mapper.state.omitPivot ?? (own && hiddenOf(source).has(own.attribute));
    const ref = refOf(column, attribute, own?.column ?? columnOf(name));
    this.#add(ref, !isHidden && this.showsExtra(attribute));
  }

  #addExtra(column: SqlColumn): void {
    const { planner, mapper } = this.query;
    const spelt = spell(mapper, column.name);
    const { computed = EMPTY } = mapper.state;
    const known = Object.keys(computed).find((name) => spell(mapper, name) === spelt);
    const attribute = known ?? spelt;
    const type = declaredTypeOf(mapper, attribute);
    const plain = columnOf(column.name);
    const declared = type ? declare(planner.dialect, plain, type) : plain;
    const typed = known === undefined ? declared : this.query.ref(known).column;
    this.#add(refOf(column, attribute, typed), this.showsExtra(attribute));
  }

  #add(ref: Ref, isShown: boolean): void {
    if (this.refs.has(ref.attribute)) throw twoColumns(this.prefix + ref.attribute);
    this.refs.set(ref.attribute, ref);
    if (isShown) this.shown.push(ref);
  }
}
