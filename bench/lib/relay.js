const { fork } = require('node:child_process');
const { once } = require('node:events');
const { join } = require('node:path');
const { Database, ENGINES } = require('./engines');
const { median } = require('./timing');

const PINGS = 200;
const CALIBRATIONS = 4;

async function ping({ knex }) {
  const start = performance.now();
  await knex.raw('select 1');
  return performance.now() - start;
}

/** A way to a database through a relay in a process of its own. It is `fast` or `slow`. */
class Relay {
  #child;
  #routes;
  #holdMs;

  static async open(direct, latencyMs) {
    const url = new URL(direct.url);
    const target = [url.hostname, url.port || ENGINES[direct.engine].port];
    const child = fork(join(__dirname, 'relay-process.js'), target, { execArgv: [] });
    const [port] = await once(child, 'message');
    url.host = `127.0.0.1:${port}`;
    const relay = new Relay(child, direct, new Database(direct.engine, url.href));
    await relay.#calibrate(latencyMs);
    return relay;
  }

  constructor(child, direct, relayed) {
    this.#child = child;
    this.#routes = [direct, relayed];
    this.database = relayed;
  }

  /** The extra hop and waking up take time too, so the relay holds for that much less. */
  async #calibrate(latencyMs) {
    this.#holdMs = latencyMs;
    // More than once, because the first pings run cold code.
    for (let i = 0; i < CALIBRATIONS; i++) {
      const excess = (await this.measure()) - latencyMs;
      this.#holdMs = Math.max(0, this.#holdMs - excess);
    }
  }

  async #hold(ms) {
    this.#child.send(ms);
    await once(this.#child, 'message');
  }

  fast() {
    return this.#hold(0);
  }

  slow() {
    return this.#hold(this.#holdMs);
  }

  /** The ms that the slowed relay adds to the median round trip. */
  async measure() {
    await this.slow();
    const [direct, relayed] = this.#routes;
    // In pairs, so that a change in the machine's load falls on both.
    const gaps = [];
    while (gaps.length < PINGS) gaps.push((await ping(relayed)) - (await ping(direct)));
    return median(gaps);
  }

  async close() {
    await this.database.close();
    this.#child.disconnect();
  }
}

module.exports = { Relay };
