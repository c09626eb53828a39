const { assertSame } = require('./answers');

const CHECKED_CALLS = 2;

/**
 * One contender on one workload, ready for `race`, once its answers have proved right. What is
 * timed is the contender's function named `key`, unless the workload has `call(contender, input)`.
 * A workload may also have:
 *
 * - `input(store, n)`, the argument of call number `n`.
 * - `expected(store, input)`, the right answer.
 * - `ordered`, the lists whose order is part of the answer: 'root' or a relation.
 * - `check({ knex, input, answer })`, which throws if the tables disagree with the answer.
 * - `reset(knex, store)`, which undoes a turn.
 */
async function checkedEntrant({ name, contender, key, workload, database: { knex }, store }) {
  const { call, expected, ordered, check } = workload;
  const entrant = {
    call: call ? (input) => call(contender, input) : contender[key],
    input: (n) => workload.input?.(store, n),
    reset: () => workload.reset?.(knex, store),
  };
  for (let n = 0; n < CHECKED_CALLS; n++) {
    const input = entrant.input(n);
    const right = structuredClone(await expected?.(store, input));
    try {
      const answer = await entrant.call(input);
      if (expected) assertSame(answer, right, ordered);
      await check?.({ knex, input, answer });
    } catch (cause) {
      throw new Error(`${name} got ${key} wrong`, { cause });
    }
    await entrant.reset();
  }
  return entrant;
}

module.exports = { checkedEntrant };
