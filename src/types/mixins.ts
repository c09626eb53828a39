import type { ColumnName } from './columns';
import type { Get, SnakeCased, Spellings, Untyped } from './helpers';
import type { AnyMapper } from './mapper';
import type { ByRow, Changed, MapperTypes, Redefined, SuppliedBy } from './state';

/** Calls the method that a mixin overrides: `callSuper(this, 'insert', ...records)`. */
export type CallSuper = (self: object, method: string, ...args: Untyped[]) => Untyped;

/**
 * A mixin for `extend` that states what it does to a mapper's type.
 *
 * @typeParam Methods - The methods that it adds. In an interface, `this` is the whole mapper.
 * @typeParam Supplied - The attributes that it fills in on insert.
 * @typeParam Row - The row type that its options were checked against.
 * @typeParam Mappers - The registry that its options were checked against.
 */
export interface Plugin<Methods = {}, Supplied = never, Row = unknown, Mappers = unknown> {
  /** @hidden */
  readonly '~plugin': { methods: Methods; supplied: Supplied };
  /** @hidden */
  readonly '~for'?: (row: Row, mappers: Mappers) => void;
}

/** A plugin that suits `M`. Its options infer their row type and registry from this. */
export type PluginFor<M extends MapperTypes> = Plugin<
  unknown,
  unknown,
  ByRow<M, M['~row']>,
  M['~mappers']
>;

/** How a plugin's options may name an attribute of `Row`: as it is, or by its column. */
export type PluginAttribute<Row> = ColumnName<Row> | (SnakeCased<ColumnName<Row>> & string);

/** The attributes that a plugin fills in, given its option's value or else the default. */
export type Supplies<Name, Default = never> = Spellings<
  [NoInfer<Name>] extends [never] ? Default : NoInfer<Name>
>;

/**
 * A method added by `extend` that returns a mapper. It is called on whatever the chain has become,
 * so its type holds only what it changes.
 */
export interface Scope<Args extends readonly unknown[] = [], Patch = {}, Supplied = never> {
  <M extends MapperTypes>(this: M, ...args: Args): Changed<M, Patch, Supplied>;
}

type Difference<After, Before> = {
  [Key in keyof After as Before extends Pick<After, Key> ? never : Key]: After[Key];
} & {};

type ScopeOrMethod<M extends MapperTypes, Method> = Method extends (
  ...args: infer Args
) => infer Result
  ? unknown extends Result
    ? Method
    : [Result] extends [never]
      ? Method
      : [Result] extends [MapperTypes]
        ? M['~row'] extends Result['~row']
          ? Scope<Args, Difference<Result['~query'], M['~query']>, SuppliedBy<Result>>
          : Method
        : Method
  : Method;

/** Methods that an application may have had before Atlas did. Its own then keeps its type. */
type LaterMethod =
  | ('columnTypes' | 'signal' | 'anyOrder' | 'filter' | 'fromRequest' | 'distinct')
  | ('setJson' | 'belongsToList' | 'database' | 'nestSql');
type FirstMethod = Exclude<keyof AnyMapper, LaterMethod>;

/** Makes a parameter take nothing if the mapper has its own method of this name, so that one is used. */
export type UnlessOwn<M extends MapperTypes, Name extends LaterMethod> = M['~methods'] extends
  Record<Name, unknown> | Record<`~${Name}`, unknown>
  ? never
  : unknown;

/**
 * A mixin's own method of such a name. It is kept under another key, since the compiler works out
 * each property that two parts of a mapper share, and so would need its type to infer its type.
 */
export type OwnMethod<M extends MapperTypes, Name extends LaterMethod> = Get<
  M['~methods'],
  `~${Name}`,
  unknown
>;

type KeyFor<Name> = Name extends LaterMethod
  ? `~${Name}`
  : Exclude<Name, FirstMethod | 'initialize'>;

/** What a mixin adds to `M`. A method that overrides one of Atlas's keeps the type it had. */
type AddedMethods<M extends MapperTypes, Mixin> = {
  [Name in keyof Mixin as KeyFor<Name>]: ScopeOrMethod<M, Mixin[Name]>;
} & {};

/** The mapper with one mixin applied. */
type Extended<M extends MapperTypes, Mixin> =
  Mixin extends Plugin<infer Methods, infer Supplied, never, never>
    ? Redefined<M, M['~row'], M['~relations'], M['~methods'] & Methods, Supplied>
    : Mixin extends (callSuper: CallSuper) => infer Returned
      ? Extended<M, Returned>
      : WithMethods<M, Mixin>;

/** The mapper with an object of methods mixed in. */
export type WithMethods<M extends MapperTypes, Methods> = Redefined<
  M,
  M['~row'],
  M['~relations'],
  M['~methods'] & AddedMethods<M, Methods>
>;

/** The mapper with each mixin of a tuple applied in turn. */
export type ExtendedByAll<M, Mixins> = Mixins extends readonly [infer First, ...infer Rest]
  ? M extends MapperTypes
    ? ExtendedByAll<Extended<M, First>, Rest>
    : never
  : M;

/** Gives the parameters of an overriding method a type, so that they need no annotation. */
type Overrides<M> = { initialize?(mapper: M): unknown } & {
  [Name in FirstMethod]?: (...args: Untyped[]) => Untyped;
};

/** An object of methods, in which `this` is the extended mapper. */
export type Mixin<M extends MapperTypes, Methods> = Methods &
  Overrides<M> &
  ThisType<WithMethods<M, Methods>>;
