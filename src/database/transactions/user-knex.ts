// `t.knex`: a Knex transaction on a level's connection, kept to that level's rules.
import type { Knex } from 'knex';
import { hasMethod } from '../../values';
import type { Connection, KnexQuery } from '../knex/execution';
import {
  guardSavepoints,
  onUse,
  openHandle,
  openSavepoint,
  type Container,
  type Handle,
} from '../knex/transactions';
import { Sql } from '../sql';
import type { Statement } from '../statement';
import { asDriverError, translateError } from '../translate-error';
import { Level } from './level';

const SAVEPOINT: Statement = { sql: new Sql('SAVEPOINT', []), method: 'raw' };

/** A savepoint that the user opens through `t.knex`. It takes its turn like one of Atlas's. */
function runKnexSavepoint(parent: Level, container: Container, options?: object): Promise<unknown> {
  const { line, channel, knex } = parent;
  return parent.nest(SAVEPOINT, async () => {
    const connection = await line.enqueue((own) => Promise.resolve(own));
    const outerId = connection.__knexTxId;
    let level: Level | undefined;
    const enter: Container = (inner) => {
      const own = (level = new Level(line, channel, parent, inner));
      const rollback = inner.rollback.bind(inner);
      // With no error, Knex resolves after a rollback too.
      const undo = (cause?: unknown): unknown => {
        own.afterCommit.length = 0;
        return rollback(cause);
      };
      takeTurns(Object.assign(inner, { rollback: undo }), own);
      const result = own.enter(() => container(inner));
      if (!hasMethod(result, 'then')) return result;
      return Promise.resolve(result).then(async (value) => {
        while (own.turns.isBusy) await own.turns.idle();
        own.assertCommittable();
        return value;
      });
    };
    try {
      const value = await openSavepoint(knex as Knex.Transaction, connection, enter, options);
      parent.afterCommit.push(...(level?.afterCommit ?? []));
      return value;
    } finally {
      connection.__knexTxId = outerId;
      level?.close();
    }
  });
}

function takeTurns(knex: Knex.Transaction, level: Level): void {
  guardSavepoints(knex, async (...given) => runKnexSavepoint(level.current(), ...given));
}

/** Ending the transaction through `t.knex` would let its promise tell of something else. */
export function takeOver(level: Level, handle: Handle): void {
  const { knex } = handle;
  level.attach(handle);
  Object.assign(knex, {
    commit: () =>
      Promise.reject(new TypeError('Atlas commits when the transaction callback resolves.')),
    rollback: (cause: unknown = new Error('t.knex.rollback() was called.')) => {
      level.abort(cause);
      return Promise.resolve();
    },
  });
  takeTurns(knex, level);
  onUse(level.channel.client, () => (level.line.isUnused = false));
  if (level.parent && !level.parent.isBorrowed) return;
  // The statements of a savepoint that Knex opened with no callback pass no gate.
  const { client, engine } = level.channel;
  client.on('query-error', (error: unknown, { sql, bindings = [], atlas }: KnexQuery) => {
    if (atlas || !engine.dialect.endsTransaction(asDriverError(error))) return;
    level.abortAll(translateError(engine, { sql: new Sql(sql, bindings), method: 'raw' }, error));
  });
}

/**
 * A level's `t.knex`, made on first use, as that costs more than a round trip. The open levels of
 * one transaction all get theirs together, since Knex passes events and turns along them.
 */
export function knexOf(level: Level, origin: Knex): Knex.Transaction {
  const outer = level.parent && !level.knex ? knexOf(level.parent, origin) : origin;
  if (level.knex) return level.knex;
  const handle = openHandle(outer, level.line.connection as Connection);
  takeOver(level, handle);
  if (level.child) knexOf(level.child, origin);
  return handle.knex;
}
