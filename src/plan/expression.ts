// From an expression to SQL. A read whose plan is kept must have given it to `noteExpression`.
//
//   expressionOperand(query, expression)                  // `row` is the query's row
//   expressionOperand(query, expression, (name, side) => ...)  // the caller says what each name is
//
// The SQL is in brackets or needs none, and `column` says how to compare and decode it.
import type { Planner } from '../database/planner';
import type { Column, Operand } from '../database/schema';
import { join, sql, type Fragment } from '../database/sql';
import { deeper } from '../spec/arguments';
import type { Bound, Expression, Side, SqlText } from '../spec/expression';
import { NOTHING } from '../values';
import { readText, type Gap } from './expression-text';
import { impliedColumn, isOverNumbers, periodOperand, typedOperand } from './expression-types';
import { boundSql, peersOf, type Peers } from './expression-values';
import type { Query } from './query';
import { late } from './template';

export interface Resolver {
  (name: string, side: Side): Operand;
  /** The column that is to store the result. A time with no attribute beside it takes its form. */
  readonly target?: Column;
}

/** An operand, and the attributes that went into it. */
interface Built extends Operand {
  readonly sources: readonly Operand[];
}

// Apart, so that a kept plan holds on to nothing else.
const binding =
  (gap: Gap, peers: Peers) =>
  (planner: Planner, { value }: Bound): Fragment =>
    boundSql(planner, value, gap, peers);

function fromText(planner: Planner, { texts, parts }: SqlText, resolve: Resolver): Built {
  const { expressions } = planner.dialect;
  const { gaps, end } = readText(expressions, texts, (index) => parts[index].kind === 'value');
  const operands = gaps.map(({ index }) => {
    const part = parts[index];
    return part.kind === 'value' ? undefined : build(planner, part, resolve);
  });
  const columns = operands.map((operand) => operand?.column);
  const known = operands.filter((operand) => operand !== undefined);
  const [code, knownColumns] = [texts.join(' '), known.map(({ column }) => column)];
  const isAmongNumbers = isOverNumbers(code, knownColumns);
  const filled = gaps.flatMap((gap, at) => {
    const operand = operands[at];
    if (operand) return [gap.lead, expressions.attribute(operand, gap.place)];
    const bind = binding(
      { ...gap, place: { ...gap.place, isAmongNumbers } },
      peersOf(gaps, columns, at, resolve.target),
    );
    return [gap.lead, late(planner, parts[gap.index] as Bound, NOTHING, bind)];
  });
  return {
    sql: sql`(${join(filled, '')}${end})`,
    column: impliedColumn(code, knownColumns),
    sources: known.flatMap(({ sources }) => sources),
  };
}

function build(planner: Planner, { term }: Expression, resolve: Resolver): Built {
  const { dialect } = planner;
  const alone = (operand: Operand): Built => ({ ...operand, sources: [operand] });
  return deeper(() => {
    switch (term.kind) {
      case 'attribute':
        return alone(resolve(term.name, term.side));
      case 'text':
        return fromText(planner, term, resolve);
      case 'period':
        return alone(periodOperand(dialect, build(planner, term.of, resolve), term.unit));
      case 'typed': {
        const inner = build(planner, term.of, resolve);
        return alone(typedOperand(dialect, inner, term.type, inner.sources));
      }
    }
  });
}

export function expressionOperand(
  query: Pick<Query, 'planner' | 'ref'>,
  expression: Expression,
  resolve: Resolver = (name) => query.ref(name),
): Operand {
  const { sql: value, column, read } = build(query.planner, expression, resolve);
  return { sql: value, column, read };
}
