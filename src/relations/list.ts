// A relation over an array of ids in the parent's row.
import pickBy from 'lodash/pickBy';
import { copyWith } from '../immutable-base';
import { toName, toOptions } from '../spec/arguments';
import { hostOf, resolveMapper } from '../spec/binding';
import { unbounded } from '../spec/boundary';
import { declaredTypeOf } from '../spec/declared-types';
import { toLarge } from '../spec/large';
import type { Model } from '../spec/model';
import { snapshot } from '../values';
import { keysOf, referenceOf } from './keys';
import type { Definition } from './relation';

/** A mapper of the parents' table. It keeps tenants apart, whose ids may be the same. */
function holderOf(Self: Model): Model {
  const { scopes, steps, '~isolating': marks } = Self.state;
  return copyWith(unbounded(Self), {
    scopes: marks && pickBy(scopes, (_, name) => Object.hasOwn(marks, name)),
    steps: steps?.filter((step) => 'callback' in step),
    attributes: undefined,
    computed: undefined,
    pivotAttributes: undefined,
    owner: undefined,
  });
}

export function belongsToList(target: unknown, given: unknown): Definition {
  const known = ['selfRef', 'otherKey', 'large'];
  const { selfRef, otherKey, large } = toOptions('belongsToList', snapshot(given), known);
  const isLarge = toLarge(large);
  return (Self) => {
    const Other = resolveMapper(hostOf(Self), target);
    const otherKeys = keysOf(Other, otherKey);
    if (otherKeys.length > 1 || typeof declaredTypeOf(Other, otherKeys[0]) === 'object') {
      throw new TypeError('A list cannot refer to a composite key, or to one with a codec.');
    }
    const attribute =
      selfRef === undefined
        ? `${referenceOf(Self, Other, otherKeys, undefined)[0]}s`
        : toName(selfRef, "The option 'selfRef'");
    const list = { Holder: holderOf(Self), attribute };
    const selfKeys = [attribute];
    return [{ Self, Other, selfKeys, otherKeys, many: true, holder: 'self', list, isLarge }];
  };
}
