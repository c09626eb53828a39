// The types that a mapper declares with `columnTypes`.
import { TYPE_NAMES, type DeclaredType } from '../database/column-types';
import { copyWith } from '../immutable-base';
import { EMPTY, getOwn, hasMethod, merged } from '../values';
import { didYouMean, quoted, sortOf } from '../wording';
import { toObject } from './arguments';
import { engineOfMapper } from './databases';
import type { Model } from './model';
import type { MapperState } from './state';

export type DeclaredTypes = Readonly<Record<string, DeclaredType>>;

export const declaredTypesOf = ({ state }: Model): DeclaredTypes | undefined =>
  state['~columnTypes'];

export function hasOwnCodec(mapper: Model): boolean {
  const types = declaredTypesOf(mapper);
  return types !== undefined && Object.values(types).some((type) => typeof type !== 'string');
}

export function toType(method: string, subject: string, type: unknown): DeclaredType {
  const known = TYPE_NAMES.find((own) => own === type);
  if (known) return known;
  if (hasMethod(type, 'read') && hasMethod(type, 'write')) return type;
  const got = typeof type === 'string' ? quoted(type) : sortOf(type);
  const hint = typeof type === 'string' ? didYouMean(type, TYPE_NAMES) : '';
  throw new TypeError(
    `${method} cannot give ${subject} the type ${got}.` +
      (hint || ` It takes ${TYPE_NAMES.join(', ')}, or functions { read, write }.`),
  );
}

/** The state of a mapper after a call of `columnTypes`. */
export function withTypes(mapper: Model, given: unknown): Partial<MapperState> {
  const entries = Object.entries(toObject('columnTypes', given));
  const added = Object.fromEntries(
    entries.map(([name, type]) => [name, toType('columnTypes()', quoted(name), type)]),
  );
  return { '~columnTypes': merged(declaredTypesOf(mapper) ?? EMPTY, added) };
}

/** The type declared for an attribute, under either spelling. */
export function declaredTypeOf(mapper: Model, name: string): DeclaredType | undefined {
  const types = declaredTypesOf(mapper);
  if (!types) return undefined;
  const naming = engineOfMapper(mapper)?.naming;
  const columnOf = (attribute: string): string => {
    const own = mapper.attributeToColumn(attribute);
    return naming ? naming.toDatabase(own) : own;
  };
  const column = columnOf(name);
  const spelt = Object.keys(types).findLast((own) => columnOf(own) === column);
  return getOwn(types, spelt ?? name);
}

/** Types that spell a key in their own way, so that its other side must be read alike. */
export const respells = (type: DeclaredType): boolean =>
  typeof type !== 'string' ||
  type === 'uuid' ||
  type.startsWith('epoch') ||
  type === 'datetime-text';

/** The mapper with the types of the other side's key, for the parts that it declares none for. */
export function withKeyTypes(
  mapper: Model,
  names: readonly string[],
  other: Model,
  otherNames: readonly string[],
  isTaken: (type: DeclaredType) => boolean = () => true,
): Model {
  if (!declaredTypesOf(other)) return mapper;
  const taken = names.flatMap((name, index) => {
    const type = declaredTypeOf(other, otherNames[index]);
    return type && isTaken(type) && !declaredTypeOf(mapper, name) ? [[name, type] as const] : [];
  });
  return taken.length === 0
    ? mapper
    : copyWith(mapper, withTypes(mapper, Object.fromEntries(taken)));
}
