import { json, related, sql, type Changes, type Expression, type Updatable } from 'atlas-mapper';
import { resultOf, typeOf } from './expect.js';
import { Mapper, Orders, Posts, Users, type Post } from './schema.js';

// Expressions in writes
resultOf(Posts.updateAll({ views: (row) => sql`${row.views} + 1`, title: 'a' })).is<Post[]>();
resultOf(Posts.update({ id: 1, views: (row) => sql`${row.views} + 1` })).is<Post>();
resultOf(Posts.update([{ id: 1, title: (row) => row.status }])).is<Post[]>();
Posts.updateAll({ created_at: sql`now()` });
Orders.updateAll({ raw: (row) => row.extras });
Orders.updateAll({ raw: { any: ['thing'] } });
declare const unknownValue: unknown;
Orders.updateAll({ raw: unknownValue });
export const change = (changes: Changes<typeof Posts>) => Posts.updateAll(changes);
export const edit = (record: Updatable<typeof Posts>) => Posts.update(record);
// @ts-expect-error: unknown attribute of the row
Posts.updateAll({ views: (row) => sql`${row.veiws} + 1` });
// @ts-expect-error: unknown attribute
Posts.updateAll({ veiws: () => sql`1` });
// @ts-expect-error: not an expression
Posts.updateAll({ views: () => 1 });
// @ts-expect-error: a new row has nothing to read
Posts.insert({ author_id: 1, title: () => sql`1` });

const draft = { author_id: 1, title: 'a' };
resultOf(
  Posts.upsert(draft, { merge: { views: (row, given) => sql`${row.views} + ${given.views}` } }),
).is<Post>();
// @ts-expect-error: unknown attribute
Posts.upsert(draft, { merge: { veiws: () => sql`1` } });
Posts.upsert(draft, { merge: { title: 'b', views: (row) => row.views } });
// @ts-expect-error: a value of another type
Posts.upsert(draft, { merge: { title: true } });
// @ts-expect-error: unknown attribute of what is given
Posts.upsert(draft, { merge: { views: (_, given) => given.veiws } });

const Loose = Mapper.table('loose');
Loose.updateAll({ n: (row) => sql`${row.n} + 1`, other: unknownValue });
Loose.update({ id: 1, n: (row) => sql`${row.n} + 1` });
Loose.upsert({}, { merge: { n: (row, given): Expression => sql`${row.n} + ${given.n}` } });
Loose.upsert({}, { merge: ['n'] });

// setJson
interface Settings {
  theme: 'dark' | 'light';
  editor?: { tabs: number; rulers: number[] } | null;
  flags: Record<string, boolean>;
}
const Typed = Orders.columnTypes({ raw: json<Settings>() });
resultOf(Typed.countOnly().setJson('raw', ['theme'], 'dark')).is<number>();
resultOf(Typed.attributes('due').setJson('raw', ['editor', 'tabs'], 2)).is<{ due: string }[]>();
declare const key: string;
declare const steps: string[];
Typed.setJson('raw', ['editor', 'rulers', 0], 80);
Typed.setJson('raw', ['editor'], null);
Typed.setJson('raw', ['flags', key], undefined);
Typed.setJson('raw', steps, 1);
Orders.setJson('raw', ['any', 0, 'thing'], { a: 1 });
Orders.setJson('extras', ['any', 'thing'], null);
Loose.setJson('any', ['thing'], 1);
// @ts-expect-error: unknown attribute
Typed.setJson('rwa', ['theme'], 'dark');
// @ts-expect-error: no JSON
Posts.setJson('title', ['a'], 1);
// @ts-expect-error: no JSON
Orders.setJson('total', ['a'], 1);
// @ts-expect-error: unknown key
Typed.setJson('raw', ['editor', 'tbas'], undefined);
// @ts-expect-error: wrong type
Typed.setJson('raw', ['theme'], 'blue');
// @ts-expect-error: an array has no keys
Typed.setJson('raw', ['editor', 'rulers', 'length'], 1);
typeOf(Posts.extend({ setJson: (text: string) => text.length }).setJson('a')).is<number>();
typeOf(
  Orders.extend({ setJson: (a: string, b: string[], c: number) => c }).setJson('raw', ['a'], 1),
).is<number>();

// matchOn
const Grouped = Users.with(related('groups').matchOn('name').prune());
resultOf(
  Grouped.attributes('id')
    .saveGraph({ id: 1 })
    .then(({ id }) => id),
).is<number>();
Grouped.saveGraph({ id: 1, groups: [{ name: 'a' }, { id: 2 }] });
Users.with(related('posts').matchOn(['author_id', 'status'])).saveGraph({
  id: 1,
  posts: [{ status: 'live', views: 1 }],
});
Loose.with(related('any').matchOn('thing', 'else'));
// @ts-expect-error: unknown attribute
Users.with(related('groups').matchOn('nmae'));
// @ts-expect-error: neither a key nor a new record
Grouped.saveGraph({ id: 1, groups: [{}] });
