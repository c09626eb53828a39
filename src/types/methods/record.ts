import type { Attribute } from '../attributes';
import type { Capture, RequiredKey, Untyped } from '../helpers';
import type { Changes, Forged, UntypedInput } from '../inputs';
import type { WrittenRecord } from '../records';
import type { MapperTypes } from '../state';

/**
 * The methods through which Atlas makes and reads every record. Override them with `extend` to use
 * class instances as records, or to spell attributes differently from columns.
 */
export interface Model {
  /**
   * Makes a record with the mapper's default and forced values, without storing it. What plugins add
   * at the time of a write, such as timestamps and a version, is missing until it is inserted.
   *
   * @example
   * ```ts
   * Users.where('is_admin', true).forge({ name: 'Ada' }); // { name: 'Ada', is_admin: true }
   * ```
   */
  forge<M extends MapperTypes, Given = {}>(
    this: M,
    attributes?: Changes<M> | Capture<Given>,
  ): Forged<M, RequiredKey<Given>>;

  /**
   * Whether `save` inserts a record rather than updating it. By default, whether it lacks its id.
   *
   * @example
   * ```ts
   * Users.isNew({ name: 'Ada' }); // true
   * ```
   */
  isNew(record: object): boolean;

  /**
   * Makes the record for some attributes. By default it is a plain object.
   *
   * @example
   * ```ts
   * Users.extend({ createRecord: (attributes) => Object.assign(new User(), attributes) });
   * ```
   */
  createRecord<M extends MapperTypes>(this: M, attributes: object): WrittenRecord<M>;

  /**
   * The attributes of a record.
   *
   * @example
   * ```ts
   * Users.extend({ getAttributes: (record) => record.fields });
   * ```
   */
  getAttributes(record: object): UntypedInput;

  /**
   * One attribute of a record.
   *
   * @example
   * ```ts
   * Users.extend({ getAttribute: (record, name) => record.fields[name] });
   * ```
   */
  getAttribute<M extends MapperTypes>(this: M, record: object, name: Attribute<M>): Untyped;

  /**
   * Sets attributes on a record, and returns the record to use.
   *
   * @example
   * ```ts
   * Users.extend({ setAttributes: (record, values) => new Model({ ...record.fields, ...values }) });
   * ```
   */
  setAttributes<Record extends object>(record: Record, attributes: object): Record;

  /**
   * The related records that a record holds under a name.
   *
   * @example
   * ```ts
   * Users.extend({ getRelated: (record, name) => record.relations[name] });
   * ```
   */
  getRelated(record: object, name: string): Untyped;

  /**
   * Sets related records on a record, by name, and returns the record to use.
   *
   * @example
   * ```ts
   * Users.extend({ setRelated: (record, related) => new Model(record.fields, related) });
   * ```
   */
  setRelated<Record extends object>(record: Record, relatedByName: object): Record;

  /**
   * The column that holds an attribute. By default it has the same name.
   *
   * @example
   * ```ts
   * Users.extend(CamelCase()).attributeToColumn('firstName'); // 'first_name'
   * ```
   */
  attributeToColumn(attribute: string): string;

  /**
   * The attribute that a column becomes. It must undo `attributeToColumn`.
   *
   * @example
   * ```ts
   * Users.extend(CamelCase()).columnToAttribute('first_name'); // 'firstName'
   * ```
   */
  columnToAttribute(column: string): string;
}
