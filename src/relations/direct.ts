// Relations over a reference in one of the two tables.
import { toOptions } from '../spec/arguments';
import { hostOf, resolveMapper } from '../spec/binding';
import { toLarge } from '../spec/large';
import { isPlain, snapshot } from '../values';
import { keysOf, referenceOf } from './keys';
import type { Definition } from './relation';

function has(method: string, many: boolean, target: unknown, options: unknown): Definition {
  const known = ['selfKey', 'otherRef', ...(many ? ['large'] : [])];
  const { selfKey, otherRef, large } = toOptions(method, snapshot(options), known);
  const isLarge = toLarge(large);
  return (Self) => {
    const Other = resolveMapper(hostOf(Self), target);
    const selfKeys = keysOf(Self, selfKey);
    const otherKeys = referenceOf(Other, Self, selfKeys, otherRef);
    return [{ Self, Other, selfKeys, otherKeys, many, holder: 'other', isLarge }];
  };
}

export function hasMany(target: unknown, options: unknown): Definition {
  return has('hasMany', true, target, options);
}

export function hasOne(target: unknown, options: unknown): Definition {
  const pointsOut = isPlain(options) && options.selfRef !== undefined;
  return pointsOut ? belongsTo(target, options) : has('hasOne', false, target, options);
}

export function belongsTo(target: unknown, options: unknown): Definition {
  const { selfRef, otherKey } = toOptions('belongsTo', snapshot(options), ['selfRef', 'otherKey']);
  return (Self) => {
    const Other = resolveMapper(hostOf(Self), target);
    const otherKeys = keysOf(Other, otherKey);
    const selfKeys = referenceOf(Self, Other, otherKeys, selfRef);
    return [{ Self, Other, selfKeys, otherKeys, many: false, holder: 'self' }];
  };
}
