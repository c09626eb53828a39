import type Bluebird from 'bluebird';

/** Bluebird generates code as it loads, even where that is forbidden, unless it sees a `navigator`. */
function loadBluebird(): typeof Bluebird {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS];
  const pretends =
    !('navigator' in globalThis) &&
    flags.some((flag) => flag?.includes('--disallow-code-generation-from-strings'));
  if (pretends) Reflect.set(globalThis, 'navigator', {});
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- An import would come first.
    return require('bluebird') as typeof Bluebird;
  } finally {
    if (pretends) Reflect.deleteProperty(globalThis, 'navigator');
  }
}

// A private copy, so that these settings and the application's own Bluebird stay apart.
const Filtering = loadBluebird().getNewLibraryCopy();
const settings = { asyncHooks: true, warnings: false, longStackTraces: false };
// As shipped, Bluebird runs callbacks in another request's AsyncLocalStorage context.
Filtering.config(settings);
// A microtask, as `queueMicrotask` gives, without the async resource that it makes for each.
const resolved = Promise.resolve();
Filtering.setScheduler((drain) => void resolved.then(drain));

// Bluebird tells the process's listeners itself. With none it would only print, whereas Node
// applies its `--unhandled-rejections` mode, so the reason goes on as a native rejection.
Filtering.onPossiblyUnhandledRejection((reason: Error) => {
  if (process.listenerCount('unhandledRejection') === 0) void Promise.reject(reason);
});

/** Runs a public call. Its promise has `catch(ErrorClass, handler)`, and a throw rejects it. */
export function promised<T>(work: () => T | PromiseLike<T>): Promise<T> {
  try {
    return Filtering.resolve(work());
  } catch (error) {
    return Filtering.reject(error);
  }
}
