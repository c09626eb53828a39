// The parts of a shape that lead to no other mapper.
import { NOTHING, toList } from '../values';
import { deeper } from './arguments';
import { otherEngineOf } from './databases';
import type { Expression } from './expression';
import { Model } from './model';
import type { ShapeText } from './shape-text';
import { isSteady } from './spelling';
import type { MapperState } from './state';

const ids = new WeakMap<object, number>();
let lastId = 0;

function idOfCode(code: object): number {
  let id = ids.get(code);
  if (id === undefined) ids.set(code, (id = ++lastId));
  return id;
}

export function noteTable(shape: ShapeText, mapper: Model): void {
  const { table = '', idAttribute, from, '~columnTypes': types } = mapper.state;
  shape.isOpaque ||= from !== undefined;
  shape.mark(`${table.length}:${table}`);
  const engine = otherEngineOf(mapper);
  if (engine) shape.mark(`D${idOfCode(engine)};`);
  if (idAttribute !== 'id') shape.names('i', toList(idAttribute));
  for (const [name, type] of types ? Object.entries(types) : NOTHING) {
    shape.names('t', [name, typeof type === 'string' ? type : String(idOfCode(type))]);
  }
  noteSpelling(shape, mapper);
}

/* eslint-disable @typescript-eslint/unbound-method -- They are compared, not called. */
function noteSpelling(
  shape: ShapeText,
  { attributeToColumn, columnToAttribute, state }: Model,
): void {
  const plain = Model.prototype;
  if (
    attributeToColumn !== plain.attributeToColumn ||
    columnToAttribute !== plain.columnToAttribute
  ) {
    shape.isOpaque ||= !isSteady(attributeToColumn) || !isSteady(columnToAttribute);
    shape.mark(`~${idOfCode(attributeToColumn)},${idOfCode(columnToAttribute)};`);
  } else if (state.namedLike) noteSpelling(shape, state.namedLike);
}
/* eslint-enable @typescript-eslint/unbound-method */

export function noteSelection(shape: ShapeText, state: MapperState): void {
  const { attributes, hidden, pivotAttributes, groupBy, lock } = state;
  if (attributes) shape.names('a', attributes);
  if (hidden) shape.names('h', hidden);
  if (groupBy) shape.names('g', groupBy);
  for (const { name, joins } of pivotAttributes ?? NOTHING) shape.names(`p${joins},`, [name]);
  if (lock) shape.mark(lock.skipLocked ? 'K' : lock.noWait ? 'N' : 'L');
  if (state.having) shape.mark('H');
  if (state.isSingle) shape.mark('!');
  if (state.omitPivot) shape.mark('P');
  if (state['~skipsSteps']) shape.mark('X');
  if (state['~anyOrder']) shape.mark('Y');
  if (state['~distinct']) {
    shape.mark('D');
    shape.isSimple = false;
  }
}

/** Its text and its attributes are in the shape. */
export function noteExpression(shape: ShapeText, { term }: Expression): void {
  shape.isSimple = false;
  switch (term.kind) {
    case 'attribute':
      shape.names(`@${term.side}`, [term.name]);
      return;
    case 'text':
      shape.names('$', term.texts);
      for (const part of term.parts) {
        if (part.kind === 'expression')
          deeper(() => {
            noteExpression(shape, part);
          });
        else {
          shape.mark('?');
          shape.value(part);
        }
      }
      return;
    default: {
      const how = term.kind === 'period' ? term.unit : term.type;
      shape.names(`%${term.kind}`, [typeof how === 'string' ? how : String(idOfCode(how))]);
      deeper(() => {
        noteExpression(shape, term.of);
      });
    }
  }
}
