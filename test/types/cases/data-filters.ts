import { related, sql, type DataFilter } from 'atlas-mapper';
import { resultOf, typeOf, type Plus } from './expect.js';
import { atlas, Mapper, Orders, Posts, Users } from './schema.js';
import type { Comment, Post, User } from './schema.js';

declare const text: string | undefined;
declare const max: number | undefined;

// filter takes operators, groups, relations and paths, and keeps what the mapper was
resultOf(
  Posts.filter({
    title: { contains: text, ignoreCase: true },
    views: { gte: 10, lt: max },
    id: [1, 2, 3],
    created_at: { gt: new Date(), lt: '2024-01-01' },
    author: { email: null, boss: { name: { ne: 'Ann' } }, 'boss.name': 'Bo' },
    'author.boss.id': { in: [1, 2] },
    comments: { some: { body: text }, none: {} },
    $or: [{ status: 'live' }, { $not: { status: ['draft'] } }, { 'author.name': text }],
  })
    .popular()
    .fetch(),
).is<Post[]>();
Posts.filter({ author: null }).filter(undefined).filter({});
Posts.filter({ id: { notIn: Users.attributes('id') } });
Posts.compute({ n: related('comments').count() }).filter({ n: { gt: 1 } });
Orders.filter({
  tags: { eq: ['a'] },
  extras: { ne: { a: 1 } },
  raw: { eq: [1] },
  total: { gt: 1 },
});
atlas('Notes').filter({ owner: { title: 'a' } });
atlas('Notes').filter({ owner: { $or: [{ title: 'a' }, { name: 'b' }] } });
const declared: DataFilter<typeof Posts> = { views: { gte: 1 }, author: { name: 'Ann' } };
Posts.filter(declared).filter({ $not: declared });
Posts.filter(JSON.parse('{}'));

// @ts-expect-error an attribute
Posts.filter({ titel: 'a' });
// @ts-expect-error beside a right one
Posts.filter({ id: 1, titel: 'a' });
// @ts-expect-error an operator
Posts.filter({ views: { gte: 1, lessThan: 2 } });
// @ts-expect-error a value
Posts.filter({ status: 'gone' });
// @ts-expect-error a number has no text
Posts.filter({ views: { contains: '1' } });
// @ts-expect-error in a relation
Posts.filter({ author: { id: 1, nmae: 'a' } });
// @ts-expect-error in a group
Posts.filter({ $or: [{ id: 1 }, { id: 2, titel: 'a' }] });
// @ts-expect-error to many needs a quantifier
Posts.filter({ comments: { body: 'a' } });
// @ts-expect-error under a quantifier
Posts.filter({ comments: { some: { id: 1, bdy: 'a' } } });
// @ts-expect-error a path
Posts.filter({ 'author.nmae': 'a' });
// @ts-expect-error its first step
Posts.filter({ 'writer.name': 'a' });
// @ts-expect-error a path over many
Posts.filter({ 'comments.body': 'a' });
// @ts-expect-error a path further in
Posts.filter({ $or: [{ id: 1 }, { comments: { some: { 'post.titel': 'a' } } }] });
// @ts-expect-error a path's value
Posts.filter({ 'author.id': 'a' });
// @ts-expect-error a path's operator
Posts.filter({ 'author.id': { gt: 1, lessThan: 2 } });
// @ts-expect-error arrays go under eq
Orders.filter({ tags: ['a'] });

// Expressions are filters, members of groups and operands
Posts.filter((row) => sql`${row.views} > ${row.id}`);
Posts.filter({
  views: { gt: (row) => sql`${row.id} * 2` },
  id: (row) => row.author_id,
  'author.id': { ne: (row) => row.id },
  $or: [(row) => sql`${row.views} = 0`, { comments: { some: (row) => sql`${row.body} <> ''` } }],
});
// @ts-expect-error an attribute of the row
Posts.filter({ $not: (row) => sql`${row.veiws} > 1` });

// An untyped mapper takes anything
declare const body: Record<string, unknown>;
const Any = Mapper.table('any');
Any.filter({ a: { b: { some: { c: 1 } } }, d: { gt: (row) => sql`${row.e}` } }).filter(body);
Any.filter((row) => sql`${row.a} > 1`).fromRequest(body, { filter: ['a.b'], include: ['c.d'] });

// fromRequest checks its lists, and what it may include is optional
interface ParsedQs {
  [key: string]: undefined | string | ParsedQs | (string | ParsedQs)[];
}
declare const query: ParsedQs;
const Listed = Posts.fromRequest(query, {
  filter: ['title', 'author', 'author.boss.name', 'comments.body'],
  sort: ['created_at', 'author.name'],
  include: ['author', 'comments.post'],
  maxSize: 50,
});
type Commented = Plus<Comment, { post?: Post | null }>;
resultOf(Listed.popular().fetch()).is<
  Plus<Post, { author?: User | null; comments?: Commented[] }>[]
>();
resultOf(
  Posts.with('comments', (comments) => comments.attributes('body'))
    .fromRequest(query, { include: ['comments.post'] })
    .fetch(),
).is<Plus<Post, { comments: { body: string; post?: Post | null }[] }>[]>();
resultOf(Posts.fromRequest(new URLSearchParams(), { sort: ['id'] }).fetch()).is<Post[]>();
// @ts-expect-error an attribute
Posts.fromRequest(query, { filter: ['title', 'veiws'] });
// @ts-expect-error a path
Posts.fromRequest(query, { filter: ['comments.bdy'] });
// @ts-expect-error no order goes over many
Posts.fromRequest(query, { sort: ['comments.body'] });
// @ts-expect-error a relation
Posts.fromRequest(query, { include: ['comments.author'] });
// @ts-expect-error an option
Posts.fromRequest(query, { filters: ['title'] });

// Pages take a whole query, and still check their own options
resultOf(Posts.page(query).then(({ records }) => records)).is<Post[]>();
Posts.page(new URLSearchParams());
Posts.cursorPage(query);
Posts.cursorPage(new URLSearchParams());
// @ts-expect-error an option
Posts.page({ sise: 1 });
// @ts-expect-error an option's value
Posts.cursorPage({ after: 1 });

// A user's own methods of these names take their place
const Own = Posts.extend({
  filter: (given: { q: string }) => given.q,
  fromRequest: (request: { url: string }) => request.url.length,
});
typeOf(Own.filter({ q: 'a' })).is<string>();
typeOf(Own.fromRequest({ url: '/' })).is<number>();
// @ts-expect-error Atlas's is gone
Own.filter({ title: 'a' });
