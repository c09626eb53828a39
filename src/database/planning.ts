// Reading what a plan lacks, and building it again.
import type { Origin } from './catalog';
import type { Ask } from './dialects/dialect';
import type { Engine } from './engine';
import { faultOf } from './faults';
import { Planner, type Findings, type Outlook } from './planner';
import type { Table } from './schema';
import type { Session } from './session';
import { abortable, type Signals } from './signals';
import type { Statement } from './statement';
import { dropSnapshot } from './transactions/life';
import type { Level } from './transactions/level';

/** The way to the server for one session's plans. */
export interface Reader {
  readonly askCatalog: Ask;
  readonly askRows: Ask;
  /** For a question that takes more than SQL on this connection. */
  readonly session?: Session;
  /** Equal for the sessions that may wait for one read of a table. */
  readonly group?: string;
  /** These end the wait for such a read, which goes on for the others. */
  readonly signals?: Signals;
  readonly level?: Level;
  /** Has the limits on a wait for another caller's savepoint. */
  readonly waiting: Statement;
}

type Build<T> = (planner: Planner) => T;

function load({ catalog }: Engine, origin: Origin, reader: Reader): Promise<Table> {
  const { askCatalog, group, signals, level } = reader;
  // A statement that was sent in the meantime may have switched it.
  const isInContext = (): boolean => !level || level.context === origin.context;
  return abortable(catalog.load(origin, askCatalog, group, isInContext), signals);
}

async function findContext({ catalog: { contexts } }: Engine, reader: Reader): Promise<string> {
  const { level, waiting, askCatalog, signals } = reader;
  const connection = await level?.reach(waiting);
  const known = level ? level.context : contexts.known();
  return known ?? abortable(contexts.find(askCatalog, connection), signals);
}

async function planSlowly<T>(
  engine: Engine,
  given: Outlook,
  build: Build<T>,
  reader: Reader,
  first?: Planner,
): Promise<T> {
  const outlook = { ...given, context: given.context ?? (await findContext(engine, reader)) };
  const findings: Findings = { tables: new Map(), answers: new Map() };
  for (let last = first; ;) {
    const { question, lacking } = last ?? {};
    if (question)
      findings.answers.set(
        question.key,
        await question.read(reader.askRows, reader.session as Session),
      );
    for (const [key, origin] of lacking ?? []) {
      findings.tables.set(key, await load(engine, origin, reader));
    }
    const planner = new Planner(engine, outlook, findings);
    const built = planner.build(build);
    if (planner.isComplete) {
      if (last && reader.level) await dropSnapshot(reader.level);
      return built as T;
    }
    last = planner;
  }
}

/** It gives a promise only if something had to be read. */
export function plan<T>(
  engine: Engine,
  outlook: Outlook,
  build: Build<T>,
  readerOf: () => Reader,
): T | Promise<T> {
  if (outlook.context === undefined) return planSlowly(engine, outlook, build, readerOf());
  const planner = new Planner(engine, outlook);
  const built = planner.build(build);
  return planner.isComplete
    ? (built as T)
    : planSlowly(engine, outlook, build, readerOf(), planner);
}

/**
 * Whether a failure came of a table that has changed since it was read. There is no telling if the
 * table was read in another context, such as that of a transaction which has ended.
 */
export async function hasChanged(
  error: unknown,
  engine: Engine,
  { context }: Outlook,
  reader: Reader,
): Promise<boolean | undefined> {
  const { catalog } = engine;
  let isChanged: boolean | undefined = false;
  for (const table of new Set(faultOf(error).suspects)) {
    const origin = catalog.originOf(table);
    if (!origin) continue;
    catalog.expire(table);
    if (origin.context !== context) isChanged = undefined;
    // If it cannot be read, the first failure says more.
    else if (catalog.differ(table, await load(engine, origin, reader).catch(() => table)))
      return true;
  }
  return isChanged;
}
