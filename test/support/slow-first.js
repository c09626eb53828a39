// With no times from an earlier run, Jest starts with the longest files. These are short but slow,
// and would then run last, with the other workers idle.
const { default: Sequencer } = require('@jest/test-sequencer');

const SLOW = [
  /[\\/]laws\.test/,
  /[\\/](galera|interleavings|model)\.test/,
  /[\\/]test[\\/](types|docs|package|cli)[\\/]/,
];

function rankOf({ path }) {
  const index = SLOW.findIndex((pattern) => pattern.test(path));
  return index < 0 ? SLOW.length : index;
}

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => rankOf(a) - rankOf(b));
  }
};
