import { resultOf } from '../cases/expect.js';
import { atlas, Mapper } from './base.js';

export const Shelves = Mapper.table<{ id: number; name: string }>('shelves').relations({
  full: (m) => m.hasMany('Boxes').mapper((boxes) => boxes.where('weight', '>', 9).with('shelf')),
});
export const Boxes = Mapper.table<{ id: number; weight: number }>('boxes').relations({
  shelf: (m) => m.belongsTo('Shelves').mapper((all) => all.attributes('name').whereHas('full')),
});

declare module 'atlas-mapper' {
  interface RegisteredMappers {
    Shelves: typeof Shelves;
    Boxes: typeof Boxes;
  }
}

resultOf(atlas('Shelves').attributes('id').with('full').fetch()).is<
  { id: number; full: { id: number; weight: number; shelf: { name: string } | null }[] }[]
>();
// @ts-expect-error: unknown attribute
Shelves.hasMany('Boxes').mapper((boxes) => boxes.where('wieght', 1));
