const { parseArgs } = require('node:util');
const { CONTENDERS } = require('../contenders');
const { SECTIONS } = require('../sections');
const { ENGINES } = require('./engines');

const CONTESTS = Object.keys(SECTIONS).filter((name) => SECTIONS[name].workloads);
const workloadsOf = (section) => Object.keys(SECTIONS[section].workloads);
const WORKLOADS = Object.assign({}, ...CONTESTS.map((name) => SECTIONS[name].workloads));

const CHOICES = { section: SECTIONS, engine: ENGINES, workload: WORKLOADS, only: CONTENDERS };
const namesOf = (flag) => Object.keys(CHOICES[flag]);

const NEXT_LINE = `\n${' '.repeat(21)}`;
const HELP = `Usage: npm run bench -- [flags]      (after a first run, also: node bench/run.js [flags])

Lists take commas. Servers come from ATLAS_PG_URL and ATLAS_MYSQL_URL (a MariaDB).

  --section <list>   ${namesOf('section').join(', ')}
                     Default: all, or with --workload or --only those that have the workloads
  --engine <list>    ${namesOf('engine').join(', ')}
  --workload <list>  ${CONTESTS.map((name) => `${name}: ${workloadsOf(name).join(', ')}`).join(NEXT_LINE)}
  --only <list>      ${namesOf('only').join(', ')}
  --seconds <n>      Timed seconds for each contender on each workload. Default: 0.4
  --scale <n>        Multiplies the size of the music store. Default: 1
  --sql              Prints the statements that Atlas sends for each workload
  --profile          Profiles each of those workloads: prints the busiest functions and writes
                     bench/.tmp/<section>-<engine>-<workload>.cpuprofile. Best with --only atlas`;

const FLAGS = {
  section: { type: 'string' },
  engine: { type: 'string' },
  workload: { type: 'string' },
  only: { type: 'string' },
  seconds: { type: 'string', default: '0.4' },
  scale: { type: 'string', default: '1' },
  sql: { type: 'boolean' },
  profile: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
};

function readList(values, flag) {
  const names = values[flag]?.split(',');
  const unknown = names?.find((name) => !namesOf(flag).includes(name));
  if (unknown === undefined) return names;
  throw new Error(`Unknown --${flag} '${unknown}'. Choose from: ${namesOf(flag).join(', ')}`);
}

function toOptions(values) {
  const seconds = Number(values.seconds);
  const scale = Number(values.scale);
  if (!(seconds > 0 && seconds < Infinity)) throw new Error('--seconds takes a positive number');
  if (!(scale > 0 && Number.isInteger(scale))) throw new Error('--scale takes a positive integer');
  const isNarrowed = values.workload || values.only;
  const workloads = readList(values, 'workload') ?? namesOf('workload');
  const contests = CONTESTS.filter((name) =>
    workloadsOf(name).some((key) => workloads.includes(key)),
  );
  return {
    sections: readList(values, 'section') ?? (isNarrowed ? contests : namesOf('section')),
    engines: readList(values, 'engine'),
    workloads,
    contenders: readList(values, 'only') ?? namesOf('only'),
    seconds,
    scale,
    sql: values.sql,
    profile: values.profile,
  };
}

/** The options on the command line. Exits after `--help` or a mistake. */
function readOptions(args) {
  try {
    const { values } = parseArgs({ args, options: FLAGS });
    if (!values.help) return toOptions(values);
    console.log(HELP);
    process.exit(0);
  } catch (error) {
    console.error(error.message);
    process.exit(2);
  }
}

module.exports = { readOptions };
