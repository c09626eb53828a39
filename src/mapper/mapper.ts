import { inspect } from 'node:util';
import { derive } from '../immutable-base';
import { toCount, toKeyNames, toKnex, toName } from '../spec/arguments';
import { checkArities } from '../spec/arity';
import { withTypes } from '../spec/declared-types';
import { appended, hasMethod, NOTHING } from '../values';
import { sortOf } from '../wording';
import { ARITIES } from './arities';
import { WriteMethods } from './write-methods';

/** The longest delay that a timer takes. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/**
 * The mapper at run time. Its methods come in groups, one a file, and only check their arguments
 * and delegate. Their public types and documentation are in `src/types`.
 */
export class Mapper extends WriteMethods {
  table(this: Mapper, name: unknown): Mapper {
    const table = toName(name, 'A table');
    return table === this.state.table ? this : derive(this, { table });
  }

  idAttribute(this: Mapper, ...attributes: unknown[]): Mapper {
    const names = toKeyNames(attributes);
    return derive(this, { idAttribute: names.length === 1 ? names[0] : names });
  }

  columnTypes(this: Mapper, types: unknown): Mapper {
    return derive(this, withTypes(this, types));
  }

  database(this: Mapper, knex: unknown): Mapper {
    return derive(this, { '~database': toKnex('The argument of database()', knex) });
  }

  primary(this: Mapper): Mapper {
    return derive(this, { primary: true });
  }

  timeout(this: Mapper, ms: unknown): Mapper {
    return derive(this, { timeout: Math.min(toCount('timeout', ms, 1), LONGEST_TIMEOUT) });
  }

  signal(this: Mapper, signal: unknown): Mapper {
    if (signal === undefined) return this;
    // By its shape, since it may come from another realm.
    if (hasMethod(signal, 'addEventListener') && 'aborted' in signal) {
      return derive(this, {
        '~signals': appended(this.state['~signals'] ?? NOTHING, signal as unknown as AbortSignal),
      });
    }
    throw new TypeError(`signal() takes an AbortSignal, not ${sortOf(signal)}.`);
  }

  /** The state holds users' values, which have no place in a log. */
  toJSON(): string {
    return `Mapper(${this.state.table ?? ''})`;
  }

  [inspect.custom](): string {
    return this.toJSON();
  }
}

checkArities(Mapper, ARITIES);

export const BASE_MAPPER = new Mapper({ idAttribute: 'id' }).asImmutable();
