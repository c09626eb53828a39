import { Atlas, related, type Generated } from 'atlas-mapper';
import { resultOf, typeOf } from './expect.js';
import { knex, Mapper, mappers, Posts, type Group, type Post } from './schema.js';

export const Lists = Atlas(knex)
  .register({
    ...mappers,
    Lists: Mapper.table<{ id: Generated<number>; group_ids: number[] }>('lists').relations({
      groups: (m) => m.belongsToList('Groups', { selfRef: 'group_ids', large: false }),
      names: (m) => m.belongsToList('Groups').mapper((groups) => groups.attributes('name')),
    }),
  })('Lists')
  .attributes('id');

resultOf(Lists.with('groups', 'names').fetch()).is<
  { id: number; groups: Group[]; names: { name: string }[] }[]
>();
resultOf(Lists.related(1, 'groups').fetch()).is<Group[]>();
resultOf(Lists.compute({ n: related('groups').count() }).pluck('n')).is<number[]>();
Lists.filter({ groups: { some: { name: 'a' } } });
Lists.with('groups').saveGraph({ groups: [{ name: 'a' }] });
// @ts-expect-error: unknown attribute
Lists.belongsToList('Groups', { selfRef: 'gruop_ids' });
// @ts-expect-error: unknown attribute of the target
Lists.whereHas('groups', { nme: 'a' });

// database keeps what the mapper was
resultOf(Posts.database(knex).popular().fetch()).is<Post[]>();
knex.transaction((trx) => Posts.database(trx).count());
// @ts-expect-error: not a Knex
Posts.database('archive');

// A user's own methods take their places
export const Own = Posts.extend({
  database: (name: string) => name.length,
  belongsToList(status: 'draft' | 'live') {
    return this.where('status', status);
  },
});
typeOf(Own.database('archive')).is<number>();
resultOf(Own.belongsToList('live').popular().fetch()).is<Post[]>();
// @ts-expect-error: not its argument
Own.database(knex);
