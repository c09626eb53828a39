import { remembering } from '../../../memory';

export const GEOMETRY_FORM = 'mysql geometry';

/** The engine stores an SRID of four bytes, then the well-known binary. */
function parse(bytes: Buffer): unknown {
  let offset = 4;
  let isLittleEndian = true;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const integer = (): number => view.getUint32((offset += 4) - 4, isLittleEndian);
  const double = (): number => view.getFloat64((offset += 8) - 8, isLittleEndian);
  const listOf = (item: () => unknown) => (): unknown[] => Array.from({ length: integer() }, item);
  const point = (): unknown => ({ x: double(), y: double() });
  const shape = (): unknown => {
    isLittleEndian = view.getUint8(offset++) === 1;
    return ([point, listOf(point), listOf(listOf(point))].at(integer() - 1) ?? listOf(shape))();
  };
  // A column that was added as `not null` holds no bytes at all.
  return bytes.length === 0 ? [] : shape();
}

/** Points as `{ x, y }` and other shapes as arrays of their parts, as mysql2 gives them. */
export const readGeometry = remembering(GEOMETRY_FORM, parse);
