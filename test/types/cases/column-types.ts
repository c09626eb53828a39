import { json, related, type Codec, type Generated } from 'atlas-mapper';
import { resultOf, typeOf } from './expect.js';
import { atlas, knex, Mapper, Posts } from './schema.js';

interface JobRow {
  id: Generated<Buffer>;
  state: Generated<boolean>;
  live: Buffer;
  run_at: number;
  done_at: string | null;
  payload: string;
  link: string | null;
}

type Job = {
  id: string;
  state: number;
  live: boolean;
  run_at: Date;
  done_at: Date | null;
  payload: { to: string };
  link: URL | null;
};

const Plain = Mapper.table<JobRow>('jobs');
export const Jobs = Plain.columnTypes({
  id: 'uuid',
  state: 'integer',
  live: 'boolean',
  run_at: 'epoch-seconds',
  done_at: 'datetime-text',
  payload: json<{ to: string }>(),
  link: { read: (text) => new URL(text), write: (url: URL) => url.href },
});
declare const job: Job;
const now = new Date();

// The row type follows, and a column stays nullable
resultOf(Jobs.fetch()).is<Job[]>();
resultOf(Jobs.find('0b9e2f3c-5a1d-4c7e-9f60-1234567890ab')).is<Job | null>();
resultOf(Jobs.pluck('payload')).is<{ to: string }[]>();
resultOf(Jobs.aggregate({ last: { max: 'run_at' } })).is<{ last: Date | null }>();
Jobs.cursorPage().then(({ records }) => typeOf(records).is<Job[]>());
resultOf(Plain.columnTypes({ payload: 'json' }).pluck('payload')).is<unknown[]>();
resultOf(Plain.columnTypes({ payload: json<string[]>() }).pluck('payload')).is<string[][]>();
resultOf(Plain.columnTypes({ payload: 'float' }).pluck('payload')).is<number[]>();
resultOf(Plain.columnTypes({ run_at: 'decimal' }).pluck('run_at')).is<string[]>();
resultOf(Plain.columnTypes({ live: 'text' }).pluck('live')).is<string[]>();
resultOf(Plain.columnTypes({ link: 'date' }).pluck('link')).is<(string | null)[]>();
resultOf(Plain.columnTypes({ link: 'datetime' }).pluck('link')).is<(Date | null)[]>();
resultOf(Jobs.columnTypes({ state: 'text' }).attributes('state', 'live').first()).is<{
  state: string;
  live: boolean;
} | null>();

// Filters and writes take the declared types, and what had a default may still be left out
Jobs.where('run_at', '<', now).where({ state: 2, live: true, link: new URL('job:1') });
Jobs.whereIn('link', [new URL('job:1'), null]);
resultOf(Jobs.insert({ live: true, run_at: now, payload: { to: 'Ada' } })).is<Job>();
resultOf(Jobs.update({ ...job, link: null })).is<Job>();
Jobs.upsert(job);
Jobs.saveGraph(job);
Jobs.updateAll({ done_at: now });
Jobs.increment({ state: 1 });
// @ts-expect-error: a boolean now
Jobs.where('live', Buffer.of(1));
// @ts-expect-error: not the JSON's type
Jobs.update({ ...job, payload: { to: 1 } });
// @ts-expect-error: the codec takes a URL
Jobs.updateAll({ link: 'job:1' });
// @ts-expect-error: not nullable
Jobs.updateAll({ run_at: null });
// @ts-expect-error: the payload is still needed
Jobs.insert({ live: true, run_at: now });

// A codec reads what the row type has
Plain.columnTypes({ link: { read: (text) => typeOf(text).is<string>(), write: String } });
const cents: Codec<bigint, number> = { read: BigInt, write: Number };
resultOf(Plain.columnTypes({ run_at: cents }).pluck('run_at')).is<bigint[]>();

// @ts-expect-error: unknown attribute
Plain.columnTypes({ state: 'integer', staet: 'integer' });
// @ts-expect-error: unknown type
Plain.columnTypes({ state: 'int' });
// @ts-expect-error: a codec needs both functions
Plain.columnTypes({ link: { read: String } });

// The rest of the chain is kept, and relations see the types
Posts.columnTypes({ views: 'text' })
  .popular()
  .with('comments')
  .fetch()
  .then(([post]) => typeOf([post.views, post.comments[0].body]).is<string[]>());
Plain.where('payload', '{}')
  .columnTypes({ run_at: 'epoch-seconds' })
  .insert({
    live: Buffer.of(1),
    run_at: now,
  });
const Queues = Mapper.table<{ id: number }>('queues').relations({ jobs: (m) => m.hasMany('Jobs') });
atlas
  .register({ Jobs, Queues })('Queues')
  .with('jobs')
  .compute({ last: related('jobs').max('run_at') })
  .fetch()
  .then(([{ jobs, last }]) => {
    typeOf(jobs).is<Job[]>();
    typeOf(last).is<Date | null>();
  });
resultOf(
  Plain.compute({ next: knex.raw<number>('run_at + 1') })
    .columnTypes({ next: 'epoch-seconds' })
    .pluck('next'),
).is<(Date | null)[]>();
Mapper.table('jobs').columnTypes({ anything: 'uuid' }).where('other', 1);

// A user's own method of this name keeps its type
const Described = Plain.extend({
  columnTypes(prefix = '') {
    return [`${prefix}id`];
  },
  described() {
    return this.columnTypes('jobs.').join();
  },
});
typeOf(Described.columnTypes()).is<string[]>();
typeOf(Described.limit(1).columnTypes('jobs.')).is<string[]>();
typeOf(Described.described()).is<string>();
const Checked = Plain.extend({
  columnTypes(types: Record<string, string>) {
    return Object.keys(types).length;
  },
});
typeOf(Checked.columnTypes({ state: 'integer' })).is<number>();
atlas(Described).fetch();
