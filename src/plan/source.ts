import { declare } from '../database/column-types';
import type { Naming } from '../database/naming';
import type { Planner } from '../database/planner';
import { columnOf, operandOf, type Column, type Operand, type Table } from '../database/schema';
import { InvalidInputError } from '../errors';
import { declaredTypeOf, declaredTypesOf, type DeclaredTypes } from '../spec/declared-types';
import { idAttributesOf } from '../spec/identify';
import type { Model } from '../spec/model';
import { EMPTY } from '../values';
import { didYouMean, quoted } from '../wording';

/** An attribute in a statement. */
export interface Ref extends Operand {
  readonly attribute: string;
  /** Missing for a computed attribute or a path. */
  readonly table?: Table;
  /** For a path, the table at its end, and whether the mapper there hides the attribute. */
  readonly origin?: Table;
  readonly isHidden?: boolean;
}

/** The attributes of a table under one alias and one spelling. Queries share it. */
export interface Layout {
  readonly refs: readonly Ref[];
  readonly byAttribute: ReadonlyMap<string, Ref>;
  readonly byColumn: ReadonlyMap<string, Ref>;
  readonly key: readonly Ref[] | undefined;
  readonly types: DeclaredTypes | undefined;
}

/** A name that a table lacks. */
export class UnknownAttribute extends InvalidInputError {
  override get name(): string {
    return InvalidInputError.name;
  }
}

function areSameTypes(a: DeclaredTypes | undefined, b: DeclaredTypes | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => a[name] === b[name]);
}

const MOST_SPELLINGS = 8;
const layouts = new WeakMap<Table, Map<string, Layout[]>>();

function layoutOf(source: Source): Layout {
  const { table, alias, mapper, naming } = source;
  let byAlias = layouts.get(table);
  if (!byAlias) layouts.set(table, (byAlias = new Map<string, Layout[]>()));
  const known = byAlias.get(alias) ?? [];
  // Asked each time, since an override may depend on the mapper's state.
  const attributeOf = ({ name }: Column): string => mapper.columnToAttribute(naming.toResult(name));
  const types = declaredTypesOf(mapper);
  const found = known.find(
    (layout) =>
      areSameTypes(layout.types, types) &&
      layout.refs.every((ref) => ref.attribute === attributeOf(ref.column)),
  );
  if (found) return found;

  const refs = table.columns.map((column) => source.declaredRef(column, attributeOf(column)));
  const byAttribute = new Map(refs.map((ref) => [ref.attribute, ref]));
  const clash = refs.find((ref) => byAttribute.get(ref.attribute) !== ref);
  if (clash) {
    throw new TypeError(
      `Two columns of ${quoted(table.name)} both map to the attribute ${quoted(clash.attribute)}.`,
    );
  }
  const byColumn = new Map(refs.map((ref) => [ref.column.name, ref]));
  const key = (table.hasHeirs ? [] : table.keys)
    .find(
      ({ columns, primary, isImplicit }) =>
        primary || !(isImplicit ?? columns.some((name) => byColumn.get(name)?.column.nullable)),
    )
    ?.columns.flatMap((name) => byColumn.get(name) ?? []);
  const layout = { refs, byAttribute, byColumn, key, types };
  byAlias.set(alias, [layout, ...known].slice(0, MOST_SPELLINGS));
  return layout;
}

/** A table in a statement, seen through a mapper. */
export class Source {
  /** Quoted. */
  readonly alias: string;
  readonly layout: Layout;

  constructor(
    readonly planner: Planner,
    readonly mapper: Model,
    readonly naming: Naming,
    readonly table: Table,
    readonly name = table.name,
  ) {
    this.alias = planner.dialect.quote(name);
    this.layout = layoutOf(this);
    if (this.layout.types) this.#checkTypes(this.layout.types);
  }

  refTo(column: Column, attribute = column.name): Ref {
    const sql = `${this.alias}.${this.planner.dialect.quote(column.name)}`;
    return { ...operandOf(sql, column), attribute, table: this.table };
  }

  /** As `refTo`, with the type that the mapper declares. */
  declaredRef(column: Column, attribute: string): Ref {
    const { mapper, planner } = this;
    const type = declaredTypeOf(mapper, attribute);
    return this.refTo(type ? declare(planner.dialect, column, type) : column, attribute);
  }

  /** The attributes of a whole record. An id is among them even if `select *` leaves it out. */
  visibleRefs(): Ref[] {
    const ids = idAttributesOf(this.mapper).map((name) => this.find(name));
    return this.layout.refs.filter((ref) => !ref.column.invisible || ids.includes(ref));
  }

  /** By the name that a Knex builder would be given. */
  findColumn(name: string): Ref | undefined {
    return this.layout.byColumn.get(this.naming.toDatabase(name));
  }

  find(name: string): Ref | undefined {
    const known = this.layout.byAttribute.get(name);
    if (known) return known;
    const column = this.mapper.attributeToColumn(name);
    if (!this.table.isStandIn) return this.findColumn(column);
    return this.declaredRef(columnOf(this.naming.toDatabase(column)), name);
  }

  ref(name: string): Ref {
    return this.find(name) ?? this.refuse(name);
  }

  refs(names: readonly string[]): Ref[] {
    return names.map((name) => this.ref(name));
  }

  /** The attributes, if the table has them all. */
  findAll(names: readonly string[]): Ref[] | undefined {
    const refs = names.map((name) => this.find(name));
    return refs.every((ref) => ref !== undefined) ? refs : undefined;
  }

  /** Whether these attributes are exactly those of a unique key. */
  isKey(refs: readonly Ref[]): boolean {
    return this.table.keys.some(
      ({ columns }) =>
        columns.length === refs.length && refs.every(({ column }) => columns.includes(column.name)),
    );
  }

  /** The first unique key that no row can lack. */
  key(): readonly Ref[] | undefined {
    return this.layout.key;
  }

  refuse(name: string, others: readonly string[] = []): never {
    const hint = didYouMean(name, [...this.layout.byAttribute.keys(), ...others]);
    throw new UnknownAttribute(
      `Unknown attribute ${quoted(name)} of ${quoted(this.table.name)}.${hint}`,
      name,
    );
  }

  #checkTypes(types: DeclaredTypes): void {
    const { computed = EMPTY, from } = this.mapper.state;
    // A user's SQL need not select every column.
    if (from) return;
    for (const name of Object.keys(types)) if (!Object.hasOwn(computed, name)) this.ref(name);
  }
}
