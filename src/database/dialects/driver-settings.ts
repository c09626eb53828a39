// An application may have its driver parse times in its own way. Records keep that way as long as
// Atlas can get back from the value to what is stored.
import { remembering } from '../../memory';
import { hasMethod, isDate } from '../../values';
import { finerDigits, instantOf, parseMoment } from '../time';

type Parser = (text: string) => unknown;

/** The application's text for a time, with any digits that it lost, unless it is no ISO time. */
function wholeText(theirs: string, stored: string): string | undefined {
  if (theirs === stored) return theirs;
  const moment = parseMoment(theirs);
  if (!moment) return undefined;
  const fraction = /\.\d+/.exec(stored)?.[0];
  const hasAll = !fraction || Number(`0${fraction}`) === Number(/\.\d+/.exec(theirs)?.[0] ?? 0);
  if (hasAll) return theirs;
  const whole = theirs.replace(/(\d\d:\d\d:\d\d)(\.\d+)?/, `$1${fraction.padEnd(4, '0')}`);
  return finerDigits(whole) === finerDigits(stored) && whole !== theirs ? whole : undefined;
}

/** Reads times by the application's parser, and by `own` where that would lose the row. */
export function timeReader(form: string, theirs: Parser, own: Parser): Parser {
  return remembering(form, (text: string) => {
    const value = theirs(text);
    if (typeof value === 'object' && value !== null) return value;
    return (typeof value === 'string' ? wholeText(value, text) : undefined) ?? own(text);
  });
}

const SUMMER = '2000-07-01 00:00:00';
const WINTER = '2000-01-01 00:00:00';

/** Whether a parser takes a time with no zone for UTC, so that new ones must be written in UTC. */
export function readsUtc(parse: Parser): boolean {
  return [SUMMER, WINTER].every((text) => {
    const value = parse(text);
    const moment = typeof value === 'string' ? parseMoment(value) : undefined;
    const date = hasMethod(value, 'toDate')
      ? value.toDate()
      : moment?.zone
        ? instantOf(moment)
        : value;
    return isDate(date) && date.getTime() === Date.parse(`${text}Z`);
  });
}
