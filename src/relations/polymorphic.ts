// Relations over a pair of columns, `<as>_type` and `<as>_id`.
import { toName, toObject, toOptions } from '../spec/arguments';
import { hostOf, resolveMapper } from '../spec/binding';
import { idAttributesOf } from '../spec/identify';
import { toLarge } from '../spec/large';
import type { Link } from '../spec/link';
import type { Model } from '../spec/model';
import { bareTableOf } from './keys';
import type { Definition } from './relation';

function columnsOf(Holder: Model, as: unknown): { type: string; id: string } {
  const stem = Holder.attributeToColumn(toName(as, "The option 'as'"));
  return {
    type: Holder.columnToAttribute(`${stem}_type`),
    id: Holder.columnToAttribute(`${stem}_id`),
  };
}

function singleId(mapper: Model): readonly string[] {
  const id = idAttributesOf(mapper);
  if (id.length === 1) return id;
  throw new TypeError('A polymorphic reference cannot point to a composite id.');
}

export function morph(many: boolean, target: unknown, options: unknown): Definition {
  const known = ['as', 'type', ...(many ? ['large'] : [])];
  const { as, type, large } = toOptions(many ? 'morphMany' : 'morphOne', options, known);
  const isLarge = toLarge(large);
  return (Self) => {
    const Other = resolveMapper(hostOf(Self), target);
    const columns = columnsOf(Other, as);
    const constants = { [columns.type]: type ?? bareTableOf(Self) };
    const [selfKeys, otherKeys] = [singleId(Self), [columns.id]];
    return [{ Self, Other, selfKeys, otherKeys, many, holder: 'other', constants, isLarge }];
  };
}

export function morphTo(targets: unknown, options: unknown): Definition {
  const { as } = toOptions('morphTo', options, ['as']);
  const entries = Object.entries(toObject('morphTo', targets));
  if (entries.length === 0) throw new TypeError('morphTo() needs a mapper for at least one type.');
  return (Self, name) => {
    const columns = columnsOf(Self, as ?? name);
    return entries.map(([value, target]): Link => {
      const Other = resolveMapper(hostOf(Self), target);
      const when = { attribute: columns.type, value };
      const otherKeys = singleId(Other);
      return { Self, Other, selfKeys: [columns.id], otherKeys, many: false, holder: 'self', when };
    });
  };
}
