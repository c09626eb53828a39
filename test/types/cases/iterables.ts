import { resultOf } from './expect.js';
import { user, Users, type User } from './schema.js';

const ada = { name: 'Ada', secret: 'x' };

function* people() {
  yield ada;
}

resultOf(Users.insert(new Set([ada]))).is<User[]>();
resultOf(Users.insert(people())).is<User[]>();
resultOf(Users.insert(new Map([[1, ada]]).values())).is<User[]>();
resultOf(Users.countOnly().insert(people())).is<number>();
resultOf(Users.update(new Set([user]))).is<User[]>();
resultOf(Users.save(people())).is<User[]>();
resultOf(Users.upsert(people(), { on: 'name' })).is<User[]>();
// @ts-expect-error: a column with no default is missing
Users.insert(new Set([{ name: 'Ada' }]));
// @ts-expect-error: its items are pairs
Users.insert(new Map([[1, ada]]));
// @ts-expect-error: it has not been awaited
Users.insert(Promise.resolve(ada));
// @ts-expect-error: text is iterable, but holds no records
Users.insert('Ada');
