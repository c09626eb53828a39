import type { Knex } from 'knex';
import { joinFirst, runOn } from '../database/knex/builder';
import { clientOf } from '../database/knex/execution';
import { qualify } from '../database/knex/qualifying';
import { Planner } from '../database/planner';
import { join, sql, type Fragment } from '../database/sql';
import { sessionOf, tableOf } from '../spec/binding';
import type { Model } from '../spec/model';
import { EMPTY } from '../values';
import { pivotRefs } from './columns';
import { ownSorts } from './order';
import { Query } from './query';
import { applyClauses, rawOf } from './select';

function columnsOf(query: Query): Fragment[] {
  const { attributes, hidden, computed = EMPTY } = query.mapper.state;
  if (hidden && !attributes) {
    throw new TypeError(
      'toQueryBuilder() cannot tell which columns remain after hide(). Name them with attributes().',
    );
  }
  const named = (name: string, value: Fragment): Fragment =>
    sql`${value} as ${query.planner.dialect.quote(query.naming.toDatabase(name))}`;
  const added = [
    ...Object.keys(computed).map((name) => named(name, query.ref(name).sql)),
    ...pivotRefs(query).map(([name, ref]) => named(name, ref.sql)),
  ];
  if (attributes) {
    const own = attributes.filter((name) => !Object.hasOwn(computed, name));
    return [...query.refs(own).map((ref) => ref.sql), ...added];
  }
  const isImplied = query.extras?.hasColumns ?? (query.isPlain && added.length === 0);
  return isImplied ? added : [`${query.source.alias}.*`, ...added];
}

/** A Knex builder with the mapper's conditions. It is made at once, so without the catalog. */
export function toQueryBuilder(mapper: Model): Knex.QueryBuilder {
  const { engine, knex, outlook } = sessionOf(mapper);
  const planner = new Planner(engine, { ...outlook, context: undefined });
  const query = new Query(planner, mapper).limitToSingle();
  const builder = query.extras?.builder ?? engine.client.queryBuilder();
  runOn(builder, planner.inSchema(knex.isTransaction ? clientOf(knex) : engine.client));

  const { schema } = query.source.table;
  const path = query.isFromSql ? undefined : tableOf(mapper);
  if (schema !== undefined && schema !== outlook.schema && !path?.includes('.'))
    builder.withSchema(schema);
  builder.from(path ?? rawOf(query, query.from));
  if (outlook.schema !== undefined)
    qualify(engine.client, engine.dialect.quote(outlook.schema), builder);
  if (query.joins.length > 0) joinFirst(builder, rawOf(query, join(query.joins, ' ')));

  const { lock } = mapper.state;
  if (lock && engine.dialect.lock('', lock) !== '') {
    builder.forUpdate();
    if (lock.skipLocked) builder.skipLocked();
    else if (lock.noWait) builder.noWait();
  }
  const { limit, offset } = query;
  const columns = join(columnsOf(query));
  return applyClauses(builder, query, { columns, sorts: ownSorts(query), limit, offset });
}
