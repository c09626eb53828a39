// The offsets of the zone in which a column's clock is read, for SQL that needs its times in UTC.
// They come from this process, which reads the records, and not from a server that may have no zones.
import { offsetOf } from './time';

export interface Offsets {
  /** The readings of the clock at which the offset changes, as seconds since 1970. */
  readonly changes: readonly number[];
  /** The seconds ahead of UTC: before the first change, and after each. */
  readonly offsets: readonly number[];
}

const WEEK = 7 * 86_400;
const [FIRST, LAST] = [1900, 2100].map((year) => Date.UTC(year, 0) / 1000);

const offsetAt = (seconds: number): number =>
  Math.round(-60 * new Date(seconds * 1000).getTimezoneOffset()) + 0;

function localOffsets(): Offsets {
  const [changes, offsets]: number[][] = [[], [offsetAt(FIRST)]];
  for (let start = FIRST; start < LAST; start += WEEK) {
    const [before, after] = [offsets[changes.length], offsetAt(start + WEEK)];
    if (before === after) continue;
    let [low, high] = [start, start + WEEK];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (offsetAt(middle) === before) low = middle;
      else high = middle;
    }
    // JavaScript gives a skipped or repeated reading the earlier offset.
    changes.push(high + Math.max(before, after));
    offsets.push(after);
  }
  return { changes, offsets };
}

let local: { zone: string | undefined; offsets: Offsets } | undefined;

/** `zone` is `local`, `Z` or an offset. */
export function offsetsOf(zone: string): Offsets {
  if (zone !== 'local') return { changes: [], offsets: [offsetOf(zone) / 1000] };
  const { TZ } = process.env;
  if (!local || local.zone !== TZ) local = { zone: TZ, offsets: localOffsets() };
  return local.offsets;
}
