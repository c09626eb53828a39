const SEES_NO_HIDDEN = Symbol('sees no hidden attributes');

/** Marks an interceptor that never looks at the hidden attributes of written rows. */
export function seeingNoHidden<Run extends object>(run: Run): Run {
  return Object.assign(run, { [SEES_NO_HIDDEN]: true });
}

/** Any other interceptor is promised whole rows. */
export const seesHidden = ({ run }: { readonly run: object }): boolean => !(SEES_NO_HIDDEN in run);
