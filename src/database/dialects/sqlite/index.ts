import type { Dialect } from '../dialect';
import { LOOP_JOINS } from '../nesting';
import { describe } from './catalog';
import { createDriver } from './driver';
import { expressions } from './expressions';
import { failures } from './failures';
import { overview } from './overview';
import { reading } from './reading';
import { values } from './values';
import { writing } from './writing';

export const sqlite: Dialect = {
  ...values,
  ...reading,
  ...writing,
  ...failures,
  // Only DDL changes what a name leads to, and nothing tells whether a transaction has run any.
  switchesContext: () => undefined,
  context: () => Promise.resolve({ name: 'main', isUntouched: false }),
  nesting: LOOP_JOINS,
  expressions,
  createDriver,
  describe,
  overview,
};
