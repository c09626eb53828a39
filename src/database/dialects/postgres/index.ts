import type { Dialect } from '../dialect';
import { describe } from './catalog';
import { createDriver } from './driver';
import { expressions } from './expressions';
import { failures } from './failures';
import { nesting, unpacking } from './nesting';
import { overview } from './overview';
import { reading } from './reading';
import { sessions } from './sessions';
import { values } from './values';
import { writing } from './writing';

export const postgres: Dialect = {
  ...values,
  ...reading,
  ...writing,
  ...failures,
  ...sessions,
  nesting,
  expressions,
  createDriver: () => unpacking(createDriver()),
  describe,
  overview,
};
