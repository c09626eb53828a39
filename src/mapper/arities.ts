// How many arguments each method of a mapper takes, and which others would give a wrong result.
// A method that takes any number is not here.
import { Embedded } from '../database/knex/builder';
import { settled } from '../immutable-base';
import { Query } from '../plan/query';
import { always, SWITCH, type Arity } from '../spec/arity';
import { sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';
import { isArray, isPlain } from '../values';

const NARROW = 'Narrow the mapper first, as with where(), and load relations with with().';

/** How other libraries choose rows and relations. */
const FOREIGN_OPTIONS = ['where', 'include', 'withRelated'];

const isA =
  (...types: string[]) =>
  ([first]: readonly unknown[]): boolean =>
    types.includes(typeof first);

const isId = isA('string', 'number', 'bigint');

/** Whether it is one object that chooses rows, rather than a wrapper's own options. */
function choosesRows(extra: readonly unknown[], self: Model): boolean | Promise<boolean> {
  const [first] = extra;
  if (extra.length > 1 || !isPlain(first)) return false;
  const names = Object.keys(first);
  if (names.some((name) => FOREIGN_OPTIONS.includes(name))) return true;
  const mapper = settled(self);
  return sessionOf(mapper).plan((planner) => {
    const { source } = new Query(planner, mapper, { unscoped: true });
    return names.some((name) => source.find(name));
  });
}

const namesRows = (extra: readonly unknown[], self: Model): boolean | Promise<boolean> =>
  typeof extra[0] === 'number' || choosesRows(extra, self);

export const ARITIES: Record<string, Arity> = {
  'all countOnly omitPivot primary require': SWITCH,
  toQueryBuilder: { most: 0 },
  one: {
    most: 0,
    isWrong: (extra) => extra[0] === false || isPlain(extra[0]) || isId(extra),
    hint: NARROW,
  },
  anyOrder: { most: 0, isWrong: always },
  distinct: { most: 0, isWrong: always, hint: 'Name the attributes in attributes() or pluck().' },

  'compute defaultAttributes forge forUpdate fromSql getRelation iterate': { most: 1 },
  'offset relations setState strictAttributes table timeout': { most: 1 },
  'columnTypes database filter signal': { most: 1, isWrong: always },
  'joinRelation unscope': { most: 1, isWrong: isA('string'), hint: 'Call it once for each.' },
  limit: { most: 1, isWrong: isA('number'), hint: 'To skip rows, use offset().' },

  'belongsTo belongsToMany hasMany hasOne morphMany morphOne morphTo': { most: 2 },
  'defaultAttribute intercept related strictAttribute whereHas whereMissing': { most: 2 },
  'belongsToList fromRequest': { most: 2, isWrong: always },
  'whereIn whereNotIn': {
    most: 2,
    isWrong: (extra) => isArray(extra[0]) || isA('number')(extra),
    hint: 'Give the values as one array.',
  },
  'having joinMapper orderBy scope where whereNot': { most: 3 },
  whereJson: { most: 4 },

  'fetch fetchAll first': { most: 0, rejects: true, isWrong: choosesRows, hint: NARROW },
  exists: {
    most: 0,
    rejects: true,
    isWrong: (extra, self) => isId(extra) || choosesRows(extra, self),
    hint: NARROW,
  },
  count: {
    most: ([first]) => Number(typeof first === 'string'),
    rejects: true,
    isWrong: (extra, self) =>
      isA('string', 'function')(extra) ||
      (isArray(extra[0]) && isA('string')(extra[0])) ||
      Embedded.accepts(extra[0]) ||
      choosesRows(extra, self),
    hint: 'It counts the rows of the mapper, or the values of one attribute.',
  },
  pluck: {
    most: 1,
    rejects: true,
    isWrong: isA('string'),
    hint: 'For several attributes, use attributes().',
  },
  'increment updateAll': { most: 1, rejects: true, isWrong: namesRows, hint: NARROW },
  'aggregate cursorPage page': { most: 1, rejects: true },
  nestSql: { most: 1, rejects: true, isWrong: always },
  upsert: { most: 2, rejects: true },
  setJson: { most: 3, rejects: true, isWrong: always },
};
