const { trees } = require('../../src/plan/nesting-rules');

// `ATLAS_TREES=one` reads each tree in one statement wherever that can be done, and `levels` never.
trees.force = process.env.ATLAS_TREES;

/** Runs `read` with trees forced into `one` statement or into `levels`, or by the usual rules. */
async function withTrees(force, read) {
  const before = trees.force;
  trees.force = force;
  try {
    return await read();
  } finally {
    trees.force = before;
  }
}

module.exports = { withTrees };
