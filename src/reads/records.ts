// Making records, and giving them their relations, through a mapper's overridable methods.
import { Model } from '../spec/model';
import { setOwn, type Attributes } from '../values';

const plain = Model.prototype;

export function toRecords(mapper: Model, attributes: Attributes[]): object[] {
  if (mapper.createRecord === plain.createRecord) return attributes;
  return attributes.map((values) => mapper.createRecord(values));
}

/** A record that an overridden setter may change without touching the caller's. */
function copyOf(mapper: Model, record: object): object {
  const copy = mapper.createRecord({ ...mapper.getAttributes(record) });
  const loaded = Object.keys(mapper.state.relations ?? {})
    .map((name): [string, unknown] => [name, mapper.getRelated(record, name)])
    .filter(([, value]) => value !== undefined);
  return loaded.length === 0 ? copy : mapper.setRelated(copy, Object.fromEntries(loaded));
}

/**
 * The records with `values[i]` as their relation `names[i]`. Those that Atlas has just made are
 * filled in place; a caller's are copied.
 */
export function withRelated(
  mapper: Model,
  records: object[],
  names: readonly string[],
  values: readonly (readonly unknown[])[],
  areFresh: boolean,
): object[] {
  const isPlainSetter = mapper.setRelated === plain.setRelated;
  const isPlainRecord = mapper.createRecord === plain.createRecord;
  return records.map((record, index) => {
    const own = areFresh || (isPlainSetter && isPlainRecord) ? record : copyOf(mapper, record);
    const inPlace = isPlainSetter && (areFresh || own !== record) && Object.isExtensible(own);
    const target = inPlace ? own : {};
    for (let i = 0; i < names.length; i++) {
      if (values[i][index] !== undefined) setOwn(target, names[i], values[i][index]);
    }
    return inPlace ? own : mapper.setRelated(own, target as Attributes);
  });
}

/** A copy of a record with more attributes. */
export function withAttributes(mapper: Model, record: object, attributes: Attributes): object {
  const isPlain =
    mapper.setAttributes === plain.setAttributes && mapper.createRecord === plain.createRecord;
  return mapper.setAttributes(isPlain ? record : copyOf(mapper, record), attributes);
}
