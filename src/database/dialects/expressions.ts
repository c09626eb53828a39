// What the expressions of users need of an engine.
import type { Encoded } from '../encoded';
import type { Column, Operand } from '../schema';
import type { Fragment } from '../sql';

export const PERIODS = ['year', 'month', 'week', 'day'] as const;
export type PeriodUnit = (typeof PERIODS)[number];

export type CastName =
  ('integer' | 'float' | 'decimal' | 'boolean' | 'text') | ('json' | 'date' | 'datetime' | 'uuid');

/** Where an attribute or a value stands in a user's SQL. */
export interface Place {
  /** The SQL from the part before it, and up to the next. Quoted text is left out. */
  readonly before: string;
  readonly after: string;
  /** The word before the innermost bracket, in lower case. */
  readonly within: string;
  /** The whole text is arithmetic and comparisons over numbers. */
  readonly isAmongNumbers?: boolean;
}

export const isCounted = ({ before, after }: Place): boolean =>
  /[-+*/%]\s*$/.test(before) || /^\s*[-+*/%]/.test(after);

/** The attribute whose form a value takes. */
export interface Peer {
  readonly column: Column;
  readonly place: Place;
}

export interface Expressions {
  /** Finds quoted text, as the first group, and comments. */
  readonly tokens: RegExp;
  /** A user's SQL, or one quoted text in it, with no question mark that passes for a placeholder. */
  readonly verbatim: (text: string, isQuoted: boolean) => Fragment;
  readonly attribute: (operand: Operand, place: Place) => Fragment;
  /** A bound value that acts as its literal would. With a peer, it is encoded for that column. */
  readonly value: (value: Exclude<Encoded, null>, place: Place, peer?: Peer) => Fragment;
  /** What stands for `in ()` or `not in ()`. */
  readonly inNothing: (isNegated: boolean) => string;
  /** SQL as a value of a type. `sources` are the attributes in it. */
  readonly cast: (value: Fragment, type: CastName, sources: readonly Operand[]) => Operand;
  /** An operand in a form that `distinct` takes, and that is read as the operand is. */
  readonly distinct: (operand: Operand) => Fragment;
  /** The UTC day of a column of times, days or no known type, and that of epoch milliseconds. */
  readonly dayOf: (operand: Operand) => Fragment;
  readonly dayAt: (milliseconds: Fragment) => Fragment;
  /** The first day of the period that has one of those days. */
  readonly startOf: (day: Fragment, unit: PeriodUnit) => Operand;
}
