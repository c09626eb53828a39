import { encode } from '../database/encode';
import { valueId } from '../database/keys';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { isSameValue } from '../spec/identify';
import { getOwn, NOTHING } from '../values';
import { quoted } from '../wording';
import type { Draft } from './drafts';

function areAlike({ column, attribute }: Ref, a: unknown, b: unknown): boolean {
  try {
    const [own, other] = [a, b].map((value) => encode(column, value, attribute));
    return (
      isSameValue(a, b) ||
      (own !== undefined && other !== undefined && valueId(own) === valueId(other))
    );
  } catch {
    return false;
  }
}

/** `where('status', 'open').update({ id, status: 'closed' })` looks like a guard, and changes nothing. */
export function warnOfReplaced({ source, planner }: Query, drafts: readonly Draft[]): void {
  const { warnings } = planner.engine;
  for (const { given, record, equal = NOTHING } of drafts) {
    for (const name of equal) {
      const [ref, value] = [source.find(name), getOwn(given, name)];
      const key = `${source.table.name}\0${name}`;
      if (!ref || value === undefined || warnings.has(key) || areAlike(ref, value, record[name]))
        continue;
      warnings.add(key);
      process.emitWarning(
        `update() did not write the given ${quoted(name)} to ${quoted(source.table.name)}, because where() forces ` +
          `its own value. To filter without forcing, use filter({ ${name}: value }).`,
        'AtlasWarning',
      );
    }
  }
}
