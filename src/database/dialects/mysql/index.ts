import type { Dialect } from '../dialect';
import { LOOP_JOINS } from '../nesting';
import { describe } from './catalog';
import { createDriver } from './driver';
import { expressions } from './expressions';
import { failures } from './failures';
import { overview } from './overview';
import { reading } from './reading';
import { settingsOf } from './results';
import { sessions } from './sessions';
import { values } from './values';
import { writing } from './writing';

export const mysql: Dialect = {
  ...values,
  ...reading,
  ...writing,
  ...failures,
  ...sessions,
  // An application's `typeCast` may go by the names.
  nesting: { ...LOOP_JOINS, readsJoined: (client) => !settingsOf(client).typeCast },
  expressions,
  createDriver,
  describe,
  overview,
};
