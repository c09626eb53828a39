import { related } from 'atlas-mapper';
import type { Knex } from 'knex';
import { resultOf, typeOf, type Plus } from './expect.js';
import { Mapper, Posts, Users } from './schema.js';
import type { Post, User } from './schema.js';

declare const knex: Knex;
const raw = knex.raw('select 1');

// It is typed as fetchAll is
resultOf(Users.nestSql(raw)).is<User[]>();
resultOf(Users.one().with('posts').nestSql(knex('users'))).is<Plus<User, { posts: Post[] }>[]>();
resultOf(Users.attributes('name').with(related('lastPost').as('last')).nestSql(raw)).is<
  { name: string; last: Post | null }[]
>();
void Mapper.table('any').with('others').nestSql(raw);
// @ts-expect-error: text could hold a request's values
void Users.nestSql('select 1');

// A user's own nestSql takes its place
const Own = Posts.extend({ nestSql: (text: string) => text.length });
typeOf(Own.with('author').nestSql('select 1')).is<number>();
// @ts-expect-error: not its argument
Own.nestSql(raw);
