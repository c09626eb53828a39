// The attributes that `compute` adds.
import { declare } from '../database/column-types';
import type { Planner } from '../database/planner';
import { operandOf, type Operand } from '../database/schema';
import type { Fragment } from '../database/sql';
import { declaredTypeOf } from '../spec/declared-types';
import type { Test } from '../spec/filters';
import type { Computation } from '../spec/state';
import { isWindow } from '../spec/window-calls';
import { NOTHING } from '../values';
import { quoted } from '../wording';
import { shownRef } from './columns';
import { expressionOperand } from './expression';
import { UNTYPED } from './expression-types';
import { conditionOf } from './filters';
import type { Query } from './query';
import { relatedAggregate } from './related-rows';
import type { Ref } from './source';
import { late } from './template';
import { perParent } from './window-functions';

const rawSql = (planner: Planner, raw: Test, parents: readonly Ref[]): Fragment =>
  perParent(conditionOf(planner, raw, NOTHING), parents);

function operandFor(query: Query, name: string, source: Computation): Operand {
  const { planner, mapper } = query;
  const type = declaredTypeOf(mapper, name);
  const parents = query.parentKeys.length > 0 && isWindow(source) ? query.parentKeys : NOTHING;
  if (source.kind === 'expression') {
    const own = expressionOperand(query, type ? source.as(type) : source);
    return {
      ...own,
      sql: perParent(own.sql, parents),
      read: own.read && perParent(own.read, parents),
    };
  }
  let operand: Operand;
  if (source.kind === 'summary') operand = relatedAggregate(query, source);
  else if (source.kind === 'path') operand = shownRef(query, source.path);
  else operand = { sql: late(planner, source, parents, rawSql), column: { ...UNTYPED, name } };
  return type ? operandOf(operand.sql, declare(planner.dialect, operand.column, type)) : operand;
}

/** For each query, the computed attributes that are waiting for another. */
const waiting = new WeakMap<Query, readonly string[]>();

export function computedRef(query: Query, name: string, source: Computation): Ref {
  if (!query.source.table.isStandIn && query.source.find(name)) {
    throw new TypeError(`compute() cannot reuse the name of the column ${quoted(name)}.`);
  }
  query.planner.isSingleUse ||= query.mapper.state['~unwalked']?.includes(name) === true;
  const outer = waiting.get(query) ?? NOTHING;
  const chain = [...outer, name];
  if (chain.indexOf(name) < outer.length) {
    const cycle = chain.slice(chain.indexOf(name)).map(quoted).join(' needs ');
    throw new TypeError(`A computed attribute cannot depend on itself: ${cycle}.`);
  }
  waiting.set(query, chain);
  try {
    return {
      ...operandFor(query, name, source),
      attribute: name,
      table: undefined,
      isHidden: false,
    };
  } finally {
    waiting.set(query, outer);
  }
}
