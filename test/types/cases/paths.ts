import { related, sql, type AnyMapper, type Attribute, type Filter } from 'atlas-mapper';
import { resultOf, typeOf } from './expect.js';
import { atlas, Mapper, mappers, Posts, Users } from './schema.js';

const Comments = atlas('Comments');

// A path has the type of its end, or null
resultOf(Comments.pluck('post.author.name')).is<(string | null)[]>();
resultOf(Comments.pluck('post.author.boss.lastPost.status')).is<('draft' | 'live' | null)[]>();
resultOf(atlas('Notes').pluck('owner.views')).is<(number | null)[]>();
Comments.where('post.views', 7).where('post.author.name', null).where({ 'post.status': 'live' });
Comments.where('post.created_at', '>', new Date()).whereNot('post.title', 'like', 'a%');
Comments.whereIn('post.author.id', [1, 2]).whereNotIn(['id', 'post.id'], [[1, 2]]);
Comments.orderBy('post.title', 'desc').orderBy(['post.views', 'id', 'post.author.name']);
Comments.orderBy({ 'post.title': 'desc', id: 'asc', 'post.id': 'asc' });
Comments.orderBy(['post.id', { 'post.title': 'desc' }, { id: 'asc' }]);
// @ts-expect-error: not its type
Comments.where('post.views', 'many');
// @ts-expect-error: not its type
Comments.where({ 'post.status': 'gone' });
// @ts-expect-error: not a direction
Comments.orderBy({ 'post.title': 'up' });

resultOf(
  Comments.compute({ by: 'post.author.name', n: (row) => sql<number>`${row.id}` })
    .attributes('id')
    .where('by', 'Ada')
    .fetch(),
).is<{ id: number; by: string | null; n: number }[]>();
resultOf(
  Users.attributes('id')
    .with('posts', (posts) => posts.attributes('id').compute({ by: 'author.name' }))
    .fetch(),
).is<{ id: number; posts: { id: number; by: string | null }[] }[]>();
resultOf(
  Users.attributes('id')
    .with(related('posts').mapper((posts) => posts.attributes('id').compute({ by: 'author.name' })))
    .fetch(),
).is<{ id: number; posts: { id: number; by: string | null }[] }[]>();
resultOf(
  Comments.groupBy('post.status')
    .orderBy('post.status')
    .aggregate({ top: { max: 'post.views' }, n: { countDistinct: 'post.author.id' } }),
).is<{ 'post.status': 'draft' | 'live' | null; top: number | null; n: number }[]>();
resultOf(mappers.Posts.compute({ by: 'author.name' }).pluck('id')).is<number[]>();
resultOf(atlas(mappers.Posts.compute({ by: 'author.name' })).pluck('by')).is<(string | null)[]>();

// A misspelt step does not compile, wherever it is
// @ts-expect-error: the last
Comments.where('post.author.nmae', 'Ada');
// @ts-expect-error: in the middle
Comments.where('post.autor.name', '=', 'Ada');
// @ts-expect-error: the first, with a letter left out
Posts.where('autor.name', 'Ada');
// @ts-expect-error: with the last left out
Posts.where('autho.name', 'Ada');
// @ts-expect-error: with two swapped
Posts.orderBy('auhtor.name');
// @ts-expect-error: with one more
Posts.pluck('authhor.name');
// @ts-expect-error: with another
Posts.whereIn('aothor.name', []);
// @ts-expect-error: as a key
Posts.where({ 'author.nmae': 'Ada' });
// @ts-expect-error: as a key
Posts.orderBy({ id: 'asc', 'author.nmae': 'asc' });
// @ts-expect-error: beside a right one
Posts.orderBy({ 'author.name': 'asc', nmae: 'asc' });
// @ts-expect-error: in a list
Posts.orderBy(['author.name', 'author.nmae']);
// @ts-expect-error: beside a join
Posts.joinRelation('comments').orderBy('author.nmae');
// @ts-expect-error: as a source
Posts.compute({ by: 'author.nmae' });
// @ts-expect-error: as a source, in its first step
Posts.compute({ by: 'writer.name' });
// @ts-expect-error: in a load
Users.with(related('posts').mapper((posts) => posts.compute({ by: 'author.nmae' })));
// @ts-expect-error: as a group
Posts.groupBy('author.nmae');
// @ts-expect-error: as a group, in its first step
Posts.groupBy('writer.name');
// @ts-expect-error: a group cannot be of many
Posts.groupBy('comments.body');
// @ts-expect-error: in an aggregate
Posts.aggregate({ n: { count: 'author.nmae' } });
// @ts-expect-error: in a filter
Posts.filter({ 'author.nmae': 'Ada' });
// @ts-expect-error: in an alternative
Posts.whereAny({ id: 1 }, { 'author.nmae': 'Ada' });
// @ts-expect-error: beside a callback
Posts.whereAny((posts) => posts.where('id', 1), { 'author.nmae': 'Ada' });
// @ts-expect-error: for related rows
Comments.whereHas('post', { 'author.nmae': 'Ada' });
// @ts-expect-error: for missing ones
Comments.whereMissing('post', { 'autor.name': 'Ada' });
// @ts-expect-error: in a scope
Posts.scope('own', { 'author.nmae': 'Ada' });
// @ts-expect-error: a relation is no attribute
Comments.pluck('post.author');
// @ts-expect-error: it leads to many
Comments.orderBy('post.comments.body');

// A hidden attribute can be filtered by, and not read
const Guarded = atlas.override({ Users: mappers.Users.hide('secret') })('Posts');
Guarded.where('author.secret', 'x');
// @ts-expect-error: hidden
Guarded.pluck('author.secret');
// @ts-expect-error: hidden
Guarded.compute({ shown: 'author.secret' });

// The names of tables and joins compile as they did
Posts.where('posts.title', 'Hi').orderBy('public.posts.id').orderBy({ 'p.id': 'desc' });
Posts.joinRelation('author').where('author.untyped', Symbol()).orderBy('users.name');
Users.query((query) => query.join('posts', 'author_id', 'users.id')).where('posts.title', 'Hi');
Posts.where('authors.name', 'Ada').where('Author.name', 'Ada').where('author2.name', 'Ada');
resultOf(Users.joinRelation('posts').pluck('posts.title')).is<unknown[]>();
Posts.whereAny({ 'author.name': 'Ada' }, [{ 'p.id': 1 }], (posts) => posts.where('id', 1));
Comments.whereHas('post', { 'posts.id': 1, 'author.name': 'Ada' }).scope('own', { 'c.id': 1 });
declare const dotted: `${string}.${string}`;
declare const open: `author.${string}`;
Posts.where(dotted, 1).orderBy(dotted).orderBy(open).where(open, 1);
Mapper.table('any').where('a.b.c', 1).orderBy('a.b').orderBy({ 'a.b': 'asc' }).pluck('a.b');
const sorted = <Name extends Attribute<typeof Posts>>(name: Name) =>
  Posts.orderBy(name).orderBy([name]).pluck(name);
const listed = <Name extends Attribute<typeof Posts>>(name: Name) =>
  Posts.whereIn(name, Users).count();
const keyed = <Name extends Attribute<typeof Posts>>(name: Name, way: 'asc' | 'desc') =>
  Posts.orderBy({ [name]: way }).orderBy([name, { id: way }]);
void [sorted('id'), listed('id'), keyed('id', 'asc')];
const passed = <M extends AnyMapper>(mapper: M, filter: Filter<M>) =>
  mapper.whereAny(filter, [filter]).scope('own', filter);
void passed(Posts, { 'author.name': 'Ada' });
declare const ways: Record<string, 'asc' | 'desc'>;
declare const terms: ('id' | 'author.name' | { views: 'desc' })[];
Posts.orderBy(ways).orderBy(terms).orderBy([]).orderBy({});

// A user's own anyOrder keeps its type
resultOf(Posts.attributes('id').anyOrder().fetch()).is<{ id: number }[]>();
typeOf(Posts.extend({ anyOrder: (): number => 7 }).anyOrder()).is<number>();
