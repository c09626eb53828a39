import { splitTable } from '../database/naming';
import { copyWith } from '../immutable-base';
import { toName, toOptions } from '../spec/arguments';
import { warnOfIgnored } from '../spec/arity';
import { hostOf, resolveMapper, tableOf } from '../spec/binding';
import { otherEngineOf } from '../spec/databases';
import { toLarge } from '../spec/large';
import type { Model } from '../spec/model';
import { snapshot } from '../values';
import { quoted } from '../wording';
import { keysOf, referenceOf, singular } from './keys';
import type { Definition } from './relation';

const OPTIONS = [
  'Pivot',
  'pivotTable',
  'selfKey',
  'otherKey',
  'pivotSelfRef',
  'pivotOtherRef',
  'large',
];

/** `groups_users`, in the schema that both tables are in. */
function defaultTable(Self: Model, Other: Model): string {
  const [self, other] = [splitTable(tableOf(Self)), splitTable(tableOf(Other))];
  const name = [self.name, other.name].sort().join('_');
  return self.schema !== undefined && self.schema === other.schema
    ? `${self.schema}.${name}`
    : name;
}

/**
 * A mapper for a pivot table that has none: no mixins, but the same spelling of attributes.
 * It is in the instance's own database if either side is.
 */
function defaultPivot(Self: Model, Other: Model, table: unknown): Model {
  const blank = hostOf(Self).blank();
  const isAway = otherEngineOf(Self) && otherEngineOf(Other);
  return copyWith(blank, {
    ...(isAway && { '~database': Self.state['~database'] }),
    table: table === undefined ? defaultTable(Self, Other) : toName(table, 'A pivot table'),
    namedLike: Self.columnToAttribute === blank.columnToAttribute ? Other : Self,
  });
}

export function belongsToMany(target: unknown, given: unknown): Definition {
  const options = toOptions('belongsToMany', snapshot(given), OPTIONS);
  const isLarge = toLarge(options.large);
  return (Self, name) => {
    const Other = resolveMapper(hostOf(Self), target);
    const Pivot =
      'Pivot' in options
        ? resolveMapper(hostOf(Self), options.Pivot)
        : defaultPivot(Self, Other, options.pivotTable);
    const { pivotTable } = options;
    if (typeof pivotTable === 'string' && pivotTable !== Pivot.state.table)
      warnOfIgnored(`belongsToMany() ignores the pivotTable ${quoted(pivotTable)} beside a Pivot.`);
    const selfKeys = keysOf(Self, options.selfKey);
    const otherKeys = keysOf(Other, options.otherKey);
    const selfRefs = referenceOf(Pivot, Self, selfKeys, options.pivotSelfRef);
    let otherRefs = referenceOf(Pivot, Other, otherKeys, options.pivotOtherRef);
    if (otherRefs.join() === selfRefs.join()) {
      if (name === undefined || options.pivotOtherRef !== undefined) {
        throw new TypeError('The two references of a pivot table must differ. Set pivotOtherRef.');
      }
      const stem = singular(Self.attributeToColumn(name));
      otherRefs = referenceOf(Pivot, Other, otherKeys, undefined, stem);
    }
    const pivot = { Pivot, selfRefs, otherRefs };
    return [{ Self, Other, selfKeys, otherKeys, many: true, holder: 'pivot', pivot, isLarge }];
  };
}
