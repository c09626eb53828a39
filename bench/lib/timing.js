const TURN_MS = 10;
const MIN_ROUNDS = 5;
const SHORT_CALL_MS = 5;
const LONG_WARM_UP_SECONDS = 0.2;
const SHORT_WARM_UP = { calls: 4000, seconds: 3 };

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The mean time of `count` calls, one after another. Making inputs and resetting are not timed. */
async function takeTurn({ call, input, reset }, first, count) {
  const inputs = Array.from({ length: count }, (_, i) => input(first + i));
  const start = performance.now();
  for (const value of inputs) await call(value);
  const elapsed = performance.now() - start;
  await reset?.();
  return elapsed / count;
}

/** Rotates, and reverses every other cycle, so that nobody always inherits the same garbage. */
function orderOfRound(size, round) {
  const order = Array.from({ length: size }, (_, i) => (i + round) % size);
  return Math.floor(round / size) % 2 ? order.reverse() : order;
}

async function playRounds(entrants, { callsPerTurn, seconds, minRounds }) {
  const turns = entrants.map(() => []);
  const end = performance.now() + seconds * 1000 * entrants.length;
  for (let round = 0; round < minRounds || performance.now() < end; round++) {
    for (const i of orderOfRound(entrants.length, round)) {
      turns[i].push(await takeTurn(entrants[i], round * callsPerTurn, callsPerTurn));
    }
  }
  return { times: turns.map(median), rounds: turns[0].length };
}

/** Plays untimed rounds, and resolves to the time of a typical call. */
async function rehearse(entrants, callsPerTurn, seconds) {
  return median((await playRounds(entrants, { callsPerTurn, seconds, minRounds: 1 })).times);
}

async function warmUp(entrants, maxSeconds) {
  const ms = await rehearse(entrants, 1, Math.min(LONG_WARM_UP_SECONDS, maxSeconds));
  if (ms >= SHORT_CALL_MS) return ms;
  // Short calls do little looping, so it takes thousands of them before V8 has optimised the code.
  for (const entrant of entrants) {
    const end = performance.now() + Math.min(SHORT_WARM_UP.seconds, maxSeconds) * 1000;
    for (let calls = 0; calls < SHORT_WARM_UP.calls && performance.now() < end; calls += 20) {
      await takeTurn(entrant, calls, 20);
    }
  }
  return rehearse(entrants, 5, 0);
}

/**
 * Times entrants, each `{ call, input, reset }`, in interleaved rounds. In a round each takes a
 * turn on the same inputs. Its time, in ms a call, is the median of its turns. A turn is several
 * calls when they are short, so that garbage collection is counted rather than trimmed away.
 * `afterWarmUp` may change how long a call takes. `around` wraps the timed rounds.
 */
async function race(entrants, seconds, { afterWarmUp, around = (play) => play() } = {}) {
  let ms = await warmUp(entrants, seconds * 8);
  if (afterWarmUp) {
    await afterWarmUp();
    ms = await rehearse(entrants, 1, 0);
  }
  const callsPerTurn = Math.ceil(TURN_MS / ms);
  return around(() => playRounds(entrants, { callsPerTurn, seconds, minRounds: MIN_ROUNDS }));
}

module.exports = { median, race };
