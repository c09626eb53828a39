// How many arguments each method of a mapper takes. One that takes any number is not here.

const NARROW = 'Narrow the mapper first, as with where().';

export const ARITIES = {
  throwing: [
    'all anyOrder countOnly distinct omitPivot one primary require toQueryBuilder',
    `columnTypes compute database defaultAttributes filter forge forUpdate fromSql getRelation iterate
     joinRelation limit offset relations setState signal strictAttributes table timeout unscope`,
    `belongsTo belongsToList belongsToMany defaultAttribute fromRequest hasMany hasOne intercept
     morphMany morphOne morphTo related strictAttribute whereHas whereIn whereMissing whereNotIn`,
    'having joinMapper orderBy scope where whereNot',
    'whereJson',
  ],
  rejecting: [
    'exists fetch fetchAll first',
    'aggregate count cursorPage increment nestSql page pluck updateAll',
    'upsert',
    'setJson',
  ],
  hints: {
    ...{ all: NARROW, one: NARROW, exists: NARROW, fetch: NARROW, fetchAll: NARROW, first: NARROW },
    ...{ updateAll: NARROW, increment: NARROW },
    distinct: 'Name the attributes in attributes() or pluck().',
    limit: 'To skip rows, use offset().',
    pluck: 'For several attributes, use attributes().',
    whereIn: 'Give the values as an array.',
    whereNotIn: 'Give the values as an array.',
  },
};
