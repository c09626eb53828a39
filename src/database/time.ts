import { recall } from '../memory';

const DAY = /^(\d{4})-(\d\d)-(\d\d)$/;
const CLOCK = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?$/;
const MOMENT =
  /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+) ?(Z|UTC|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)?$/i;

/** A date and time as text, with the offset from UTC if it has one. */
export interface Moment {
  readonly day: string;
  readonly clock: string;
  readonly zone?: string;
}

export function hasDay(year: number, month: number, day: number): boolean {
  // The calendar repeats every 400 years, and `Date.UTC` misreads years below 100.
  const date = new Date(Date.UTC(2400 + (year % 400), month - 1, day));
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
}

export function isDay(text: string): boolean {
  const [, year, month, day] = DAY.exec(text)?.map(Number) ?? [];
  return Boolean(year) && hasDay(year, month, day);
}

export function parseMoment(text: string): Moment | undefined {
  const [, day, clock = '00:00:00', zone]: (string | undefined)[] = MOMENT.exec(text) ?? [];
  return day && isDay(day) && CLOCK.test(clock)
    ? { day, clock, zone: /^UTC$/i.test(zone) ? 'Z' : zone }
    : undefined;
}

/** The instant that a moment names, taking one with no zone as UTC. */
export function instantOf({ day, clock, zone = 'Z' }: Moment): Date {
  return new Date(Date.parse(`${day}T${clock}Z`) - offsetOf(zone));
}

/** How many milliseconds a zone such as `Z`, `+02` or `-03:30` is ahead of UTC. */
export function offsetOf(zone: string): number {
  if (zone.length <= 1) return 0;
  const digits = zone.replace(':', '').padEnd(5, '0');
  const minutes = Number(digits.slice(1, 3)) * 60 + Number(digits.slice(3));
  return (zone.startsWith('-') ? -minutes : minutes) * 60_000;
}

const pad = (part: number, length = 2): string => String(part).padStart(length, '0');

export function localDay(date: Date): string {
  return `${pad(date.getFullYear(), 4)}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
}

/** What a clock shows in a zone, which may be `local`: `YYYY-MM-DD HH:MM:SS.mmm`. */
export function clockOf(date: Date, zone: string): string {
  if (zone !== 'local') {
    return new Date(date.getTime() + offsetOf(zone)).toISOString().slice(0, -1).replace('T', ' ');
  }
  const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => pad(part));
  return `${localDay(date)} ${time.join(':')}.${pad(date.getMilliseconds(), 3)}`;
}

/** The digits after the milliseconds, of a time's text or of what a Date was read from. */
export function finerDigits(time: string | Date): string {
  const stored = typeof time === 'string' ? time : recall(time)?.stored;
  if (typeof stored === 'number' && Math.floor(stored) === Number(time)) {
    return String(Math.min(Math.round((stored - Number(time)) * 1000), 999))
      .padStart(3, '0')
      .replace(/0+$/, '');
  }
  if (typeof stored !== 'string') return '';
  return /:\d\d\.\d{3}(\d*[1-9])/.exec(stored)?.[1] ?? '';
}

/** Epoch milliseconds, with the microseconds as a fraction. SQL works it out in the same steps. */
export function exactTime(moment: Moment): number {
  const micros = Number((/\.(\d{1,6})/.exec(moment.clock)?.[1] ?? '').padEnd(6, '0'));
  return Math.floor(instantOf(moment).getTime() / 1000) * 1000 + micros / 1000;
}
