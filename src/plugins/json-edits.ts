import type { JsonEdit } from '../types';
import { getOwn, isArray, isPlain, thaw, type Attributes } from '../values';
import type { AnyWrite } from './plugin';

function edited(json: unknown, { path, value }: JsonEdit): unknown {
  if (path.length === 0) return thaw(value);
  const [step, ...rest] = path;
  const inner = (own: unknown): unknown => edited(own, { path: rest, value });
  const removes = value === undefined;
  if (typeof step === 'number') {
    const items = isArray(json) ? json : [];
    if (removes && step >= items.length) return json;
    return items.toSpliced(step, 1, ...(removes && rest.length === 0 ? [] : [inner(items[step])]));
  }
  const members = isPlain(json) ? json : {};
  if (removes && !Object.hasOwn(members, step)) return json;
  const entries = Object.entries({ ...members, [step]: inner(getOwn(members, step)) });
  return Object.fromEntries(entries.filter(([, own]) => own !== undefined));
}

/** A row as it will be after `setJson`. */
export function withJsonEdits(row: Attributes, { jsonEdits = {} }: AnyWrite): Attributes {
  const changes = Object.entries(jsonEdits)
    .filter(([name]) => Object.hasOwn(row, name))
    .map(([name, edit]) => [name, edited(row[name], edit) ?? null] as const);
  return { ...row, ...Object.fromEntries(changes) };
}
