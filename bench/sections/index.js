const { CASES } = require('../large/cases');
const { REQUESTS } = require('../store/requests');
const { WORKLOADS } = require('../store/workloads');

const EVERY_ENGINE = ['postgres', 'mariadb', 'sqlite'];

/**
 * Each section is the file of that name. `engines` are those it runs on without `--engine`, and
 * `workloads` are what `--workload` chooses from.
 */
const SECTIONS = {
  compare: { title: 'Atlas against the others', engines: EVERY_ENGINE, workloads: WORKLOADS },
  requests: { title: 'Requests on loopback', engines: EVERY_ENGINE, workloads: REQUESTS },
  latency: {
    title: 'Requests with 1 ms of latency',
    engines: ['postgres', 'mariadb'],
    workloads: REQUESTS,
  },
  large: { title: 'Tables of 400,000 rows', engines: EVERY_ENGINE, workloads: CASES },
  'camel-case': { title: 'The cost of CamelCase', engines: ['postgres'] },
  scaling: { title: 'Ten times the data', engines: ['postgres'], databases: 2 },
  iterate: {
    title: 'A million rows in a small heap',
    engines: ['postgres'],
    nodeFlags: ['--max-old-space-size=128'],
  },
  chain: { title: 'A chain of 5,000', engines: EVERY_ENGINE },
  shapes: { title: '100,000 query shapes', engines: ['postgres', 'sqlite'] },
};

module.exports = { SECTIONS };
