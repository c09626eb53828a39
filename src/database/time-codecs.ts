// The conversions behind the types of `columnTypes` that are days and times.
import { recall, remembering } from '../memory';
import { hasMethod, isDate } from '../values';
import type { Decoder } from './decode';
import { Stored } from './encoded';
import { toDay, toInstant, toNumericText } from './scalars';
import type { Codec, Column } from './schema';
import { clockOf, exactTime, instantOf, parseMoment } from './time';

export const dayCodec: Codec = {
  kind: 'date',
  read: (value) => (typeof value === 'string' ? parseMoment(value)?.day : undefined) ?? value,
  write: (value) => toDay(hasMethod(value, 'toDate') ? value.toDate() : value),
};

/** Reads text as a Date. A time with no zone is in `zone`, or else in UTC. */
const textReader = (zone?: Column['zone']): ((text: string) => unknown) =>
  remembering('time text', (text: string) => {
    const moment = parseMoment(text);
    if (!moment) return text;
    const own = moment.zone ?? zone?.();
    return own === 'local'
      ? new Date(`${moment.day}T${moment.clock}`)
      : instantOf({ ...moment, zone: own });
  });

/** Dates, whatever the application has its driver make of a column's times. */
export function dateDecoder({ zone }: Column): Decoder {
  const read = textReader(zone);
  return (value) => {
    if (typeof value === 'string') return read(value);
    const stored = isDate(value) ? undefined : recall(value)?.stored;
    return typeof stored === 'string' ? read(stored) : value;
  };
}

/** A caller's time as a reading of the UTC clock. */
function utcClockOf(given: unknown): string | undefined {
  const value = hasMethod(given, 'toDate') ? given.toDate() : given;
  const time = isDate(value) || typeof value === 'string' ? toInstant(value) : undefined;
  return isDate(time) ? clockOf(time, 'Z') : time;
}

function epochOf(value: unknown): number | undefined {
  const moment = parseMoment(utcClockOf(value) ?? '');
  return moment && exactTime(moment);
}

/** Dates as the number of `unit` milliseconds since 1970. A number passes as it is. */
export function epochCodec(column: Column, unit: number): Codec {
  const form = `epoch ${String(unit)}`;
  const isWhole = column.kind === 'integer';
  const toDate = remembering(
    form,
    (stored: string | number) => new Date(Math.floor(Number(stored) * unit + 0.0005)),
  );
  return {
    kind: 'datetime',
    // Where a column can hold anything, text may read as a time too.
    isExact: isWhole && !column.odd,
    read: (value) => (toNumericText(value) === undefined ? value : toDate(value as string)),
    write(value, isWrite) {
      const memory = recall(value);
      const ms = memory?.form === form ? undefined : epochOf(value);
      if (ms !== undefined) return isWrite && isWhole ? Math.floor(ms / unit) : ms / unit;
      if (memory?.form === form) return memory.stored;
      return typeof value === 'number' || (!isWrite && typeof value === 'string')
        ? value
        : undefined;
    },
  };
}

const readTime = textReader();

const readMilliseconds = remembering('epoch 1', (ms: number) => new Date(Math.floor(ms)));

/** A new time as a reading of the UTC clock, which has yet to take its column's style. */
export class Clock extends Stored {}

/** Dates as text, which SQL sees as epoch milliseconds. */
export const timeTextCodec: Codec = {
  kind: 'datetime',
  read(value) {
    if (toNumericText(value) === undefined)
      return typeof value === 'string' ? readTime(value) : value;
    return readMilliseconds(Number(value));
  },
  write(value, isWrite) {
    if (!isWrite) return epochOf(value);
    const clock = utcClockOf(value);
    return clock === undefined ? undefined : new Clock(clock);
  },
};

/** Days as the Dates of their UTC midnights, which SQL sees as epoch milliseconds. */
export const midnightCodec: Codec = {
  ...timeTextCodec,
  write(value, isWrite) {
    const ms = epochOf(value);
    if (!isWrite || ms === undefined) return ms;
    return ms % 86_400_000 === 0 ? new Stored(new Date(ms).toISOString().slice(0, 10)) : undefined;
  },
};
