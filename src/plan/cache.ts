// Plans by their shape. A plan holds no value, mapper or connection of the call that made it.
import type { Engine } from '../database/engine';
import type { Address, Planner } from '../database/planner';
import type { Table } from '../database/schema';
import type { Spec } from '../spec/spec';
import { NOTHING } from '../values';

/** The plans in each of two generations. A plan that is used moves up to the newer one. */
const GENERATION = 500;

interface Entry {
  readonly plan: unknown;
  readonly tables: readonly Table[];
  /** The catalog's key for each table. */
  readonly keys: readonly string[];
  readonly aliases: number;
}

class Plans {
  #newer = new Map<string, Entry>();
  #older = new Map<string, Entry>();

  get(key: string): Entry | undefined {
    const newer = this.#newer.get(key);
    const older = newer ? undefined : this.#older.get(key);
    if (older) this.set(key, older);
    return newer ?? older;
  }

  set(key: string, entry: Entry): void {
    if (this.#newer.size >= GENERATION)
      [this.#older, this.#newer] = [this.#newer, new Map<string, Entry>()];
    this.#newer.set(key, entry);
  }
}

const plansByEngine = new WeakMap<Engine, Plans>();

/** Builds a part of a plan for a spec, which is at `path` in that of the call. */
export function placing<T>(planner: Planner, { values }: Spec, path: Address, build: () => T): T {
  const outer = planner.places;
  planner.places = new Map(values.map((value, index) => [value, [...path, index]]));
  try {
    return build();
  } finally {
    planner.places = outer;
  }
}

/** Knex's hooks may answer in another way at each call. */
export const isKeepable = ({ engine }: Planner, { shape }: Spec): boolean =>
  shape !== undefined && !engine.naming.hasHooks;

/**
 * The plan for a spec's shape, from `make` unless one is kept for the tables as they are now.
 * `kind` stands for all else that `make` depends on.
 */
export function planned<Plan>(planner: Planner, spec: Spec, kind: string, make: () => Plan): Plan {
  if (!isKeepable(planner, spec)) return make();
  const { engine, outlook, tables } = planner;
  let plans = plansByEngine.get(engine);
  if (!plans) plansByEngine.set(engine, (plans = new Plans()));

  const key = `${outlook.context ?? ''}\0${outlook.schema ?? ''}\0${kind}\0${spec.shape ?? ''}`;
  const kept = plans.get(key);
  if (kept && planner.sees(kept.keys, kept.tables)) {
    for (const table of kept.tables) tables.push(table);
    planner.aliases = kept.aliases;
    return kept.plan as Plan;
  }

  const plan = placing(planner, spec, NOTHING, make);
  if (planner.isComplete && !planner.isSingleUse) {
    const own = [...new Set(tables)];
    const keys = own.map((table) => engine.catalog.originOf(table)?.key ?? '');
    plans.set(key, { plan, tables: own, keys, aliases: planner.aliases });
  }
  return plan;
}
