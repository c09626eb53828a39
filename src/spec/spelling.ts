const steady = new WeakSet<object>();

/** Marks a function between columns and attributes whose result depends on the name alone. */
export function steadily<Convert extends object>(convert: Convert): Convert {
  steady.add(convert);
  return convert;
}

export const isSteady = (convert: object): boolean => steady.has(convert);
