import { Atlas, related, sql, type AnyMapper, type Attribute } from 'atlas-mapper';
import { resultOf, typeOf } from './expect.js';
import { knex, Mapper, mappers, Posts, Users, type User } from './schema.js';

// Counts
resultOf(Users.count('email')).is<number>();
resultOf(Users.count('*')).is<number>();
resultOf(Posts.count('author.email')).is<number>();
resultOf(Posts.aggregate({ n: { countDistinct: 'author_id' } })).is<{ n: number }>();
export const Counted = Users.compute({
  any: related('posts').exists(),
  titled: related('posts').count('title'),
  all: related('posts').count('*'),
});
resultOf(Counted.where('any', true).pluck('any')).is<boolean[]>();
resultOf(Counted.pluck('titled')).is<number[]>();
// @ts-expect-error: unknown attribute
Users.count('emial');
// @ts-expect-error: unknown path
Posts.count('author.emial');
// @ts-expect-error: unknown attribute
Users.compute({ n: related('posts').count('titel') });
// @ts-expect-error: unknown attribute
Posts.aggregate({ n: { countDistinct: 'auhtor_id' } });

// Summaries of computed attributes and paths
const scored = related('posts').mapper((posts) =>
  posts.compute({ score: (row) => sql<number>`${row.views} * 2`, n: related('comments').count() }),
);
export const Summed = Users.compute({ score: scored.sum('score'), n: scored.max('n') });
resultOf(Summed.pluck('score')).is<(number | null)[]>();
resultOf(Summed.pluck('n')).is<(number | null)[]>();
resultOf(Users.compute({ x: related('posts').max('author.name') }).pluck('x')).is<
  (string | null)[]
>();
export const own = Atlas(knex).register({
  ...mappers,
  Posts: mappers.Posts.compute({
    money: (row) => row.views.as('decimal'),
    n: related('comments').count(),
  }),
  Users: mappers.Users.compute({ talk: related('posts').sum('n') }),
});
resultOf(
  own('Users')
    .compute({ x: related('posts').sum('money') })
    .pluck('x'),
).is<(string | null)[]>();
resultOf(
  own('Users')
    .compute({ x: related('reports').max('talk') })
    .pluck('x'),
).is<(number | null)[]>();
// @ts-expect-error: unknown attribute
Users.compute({ score: scored.sum('scroe') });

// Paths and joined names in groups
resultOf(Posts.groupBy('author.name').aggregate({ last: { max: 'author.id' } })).is<
  { 'author.name': string | null; last: number | null }[]
>();
Users.joinRelation('posts')
  .groupBy('posts.status')
  .having('n', 2)
  .aggregate({ n: { sum: 'posts.views' } });
// @ts-expect-error: unknown path
Posts.groupBy('author.nmae');
// @ts-expect-error: unknown path
Posts.aggregate({ n: { max: 'author.nmae' } });
export const countOf = <M extends AnyMapper>(mapper: M) => mapper.count();

// distinct
resultOf(Users.distinct().fetch()).is<User[]>();
// @ts-expect-error: no arguments
Users.distinct('name');
const Own = Users.extend({ distinct: (name: Attribute<typeof Users>) => name.length });
typeOf(Own.distinct('name')).is<number>();

// Names that are known only at run time, and summaries that lead back
declare const name: string;
Mapper.table('any')
  .groupBy(name, [name])
  .aggregate({ [name]: { countDistinct: name } });
Mapper.table('any')
  .compute({ n: related(name).count(name) })
  .count(name);
declare const sortable: Attribute<typeof Posts>;
Posts.groupBy(sortable).aggregate({ n: { max: sortable } });
export const both = Atlas(knex).register({
  ...mappers,
  Users: mappers.Users.compute({ best: related('posts').max('views') }),
  Posts: mappers.Posts.compute({ bar: related('author').max('best') }),
});
resultOf(both('Posts').pluck('bar')).is<(number | null)[]>();
Users.with('posts', (posts) => posts.compute({ x: (row) => sql<number>`${row.views}` }))
  .first()
  .then((user) => typeOf(user?.posts[0]?.x).is<number | undefined>());
Users.compute({ x: related('groups').max('memberships.role') });
