const { measure } = require('../../bench/types/measure');

// Unlike time, this count is the same on every machine. If a change to the types or a new compiler
// moves it for a good reason, run `node bench/types/run.js` and update it here and in docs/types.md.
const INSTANTIATIONS = 520_611;
const TOLERANCE = 0.05;

const SLOW_MACHINE_MS = 240_000;

test(
  '200 densely linked tables and 200 nested queries cost what they did',
  () => {
    const drift = measure(200).instantiations / INSTANTIATIONS - 1;
    expect(Math.abs(drift)).toBeLessThan(TOLERANCE);
  },
  SLOW_MACHINE_MS,
);

test(
  'four times the tables cost at most four times as much',
  () => {
    const [small, large] = [50, 200].map((tables) => measure(tables, 'typescript7'));
    expect(large.instantiations).toBeLessThanOrEqual(4 * small.instantiations);
  },
  SLOW_MACHINE_MS,
);
