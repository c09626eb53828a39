// A column that marks a row, as `deleted_at` does.

/** For `is` and `is not`: null, or what stands for it in a flag, a number or a time with no null. */
export const UNSET = Symbol('unset');

/** For `onUpdate`: marks a row with this time, as far as its column can, unless it is marked. */
export class Mark {
  constructor(readonly time: Date) {}
}
