import { period, related, sql, type Expression, type ExpressionRow } from 'atlas-mapper';
import { resultOf, typeOf } from './expect.js';
import { knex, Mapper, Orders, Posts, Users, type UserRow } from './schema.js';

// The type of an expression
export const Scored = Posts.compute({
  score: (row) => sql<number>`${row.views} * ${2} + ${row['author.id']}`,
  unknown: (row) => sql`${row.views} in (${[1, 2]}) or ${row.created_at} > ${new Date()}`,
  same: (row) => row.status,
  money: (row) => sql`${row.views} * 0.1`.as('decimal'),
  link: (row) => row.title.as({ read: (text) => new URL(text), write: (url: URL) => url.href }),
  month: (row) => period(row.created_at, 'month'),
  one: sql<number>`1`,
  n: related('comments').count(),
  raw: knex.raw<string>('title'),
});
resultOf(Scored.pluck('score')).is<number[]>();
resultOf(Scored.pluck('unknown')).is<unknown[]>();
resultOf(Scored.pluck('same')).is<('draft' | 'live')[]>();
resultOf(Scored.pluck('link')).is<URL[]>();
resultOf(Scored.pluck('one')).is<number[]>();
resultOf(Scored.pluck('raw')).is<string[]>();
resultOf(Scored.fetch().then(([{ money, month }]) => [money, month] as const)).is<
  readonly [string, string]
>();
resultOf(Scored.compute({ n2: (row) => row.n }).pluck('n2')).is<number[]>();
resultOf(Orders.compute({ x: (row) => row.discount.as('float') }).pluck('x')).is<
  (number | null)[]
>();
Scored.where('money', '>', 5).where('month', new Date()).orderBy('score').groupBy('month');
export const twice = (row: ExpressionRow<typeof Posts>) => sql<number>`${row.views} * 2`;
typeOf(twice).is<(row: ExpressionRow<typeof Posts>) => Expression<number>>();
Posts.compute({ twice });
Mapper.table('any').compute({ x: (row) => period(row.whatever, 'day'), y: (row) => row.z });

// @ts-expect-error: unknown attribute
Posts.compute({ x: (row) => sql`${row.veiws}` });
// @ts-expect-error: no tag
Posts.compute({ x: (row) => `${row.views}` });
// @ts-expect-error: unknown type
Posts.compute({ x: (row) => row.views.as('decimel') });
// @ts-expect-error: unknown unit
Posts.compute({ x: (row) => period(row.created_at, 'fortnight') });
// @ts-expect-error: no time
Posts.compute({ x: (row) => period(row.views, 'day') });
// @ts-expect-error: undefined
Posts.compute({ x: () => sql`${undefined}` });
// @ts-expect-error: not as a tag
sql('1 + 1');
// @ts-expect-error: not a number
Scored.where('score', 'high');
// @ts-expect-error: unknown relation
Users.compute({ x: (row) => row.name, y: related('psots').count() });

// Paths in a row
resultOf(Posts.compute({ by: (row) => row['author.name'] }).pluck('by')).is<(string | null)[]>();
// @ts-expect-error: unknown attribute at the end of a path
Posts.compute({ by: (row) => row['author.nmae'] });
// @ts-expect-error: unknown relation
Posts.filter((row) => sql`${row['auhtor.name']} = ''`);
export const Staff = Mapper.table<UserRow>('users')
  .relations({ boss: (m) => m.belongsTo(() => Staff) })
  .compute({ sum: (row) => sql<number>`${row.id} + ${row['boss.id']}` });
resultOf(Staff.pluck('sum')).is<number[]>();
