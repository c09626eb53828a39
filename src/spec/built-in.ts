// The mark of Atlas's own interceptors. It is on the function, so plugins can use the public `intercept`.

/** What one may look at in written rows. Any other interceptor is promised whole rows. */
type Sight = 'shown' | 'whole';

const BUILT_IN = Symbol('built in');

/** Such an interceptor calls `noteUserCode` before it waits for a user's function. */
export function builtIn<Run extends object>(run: Run, sight: Sight = 'shown'): Run {
  return Object.assign(run, { [BUILT_IN]: sight });
}

const sightOf = (run: object): Sight | undefined => (run as { [BUILT_IN]?: Sight })[BUILT_IN];

export const isBuiltIn = ({ run }: { readonly run: object }): boolean => sightOf(run) !== undefined;

export const seesHidden = ({ run }: { readonly run: object }): boolean => sightOf(run) !== 'shown';
