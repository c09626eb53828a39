// Some types only the engine can parse. Its failure to is told as the bad input that it is.
import { textsIn } from '../database/encoded';
import { faultOf } from '../database/faults';
import type { Model } from '../spec/model';

/** `blame` gives the error for a text of the caller's that the engine rejects. */
export function blaming<T>(
  call: Promise<T>,
  blame: (text: string) => Error | undefined,
): Promise<T> {
  return call.catch((error: unknown) => {
    const { rejected } = faultOf(error);
    const errors = rejected === undefined ? [] : textsIn(rejected).map(blame);
    throw errors.find(Boolean) ?? error;
  });
}

/** As `blaming`, for the values that `filter` and `fromRequest` have given a mapper. */
export function blamingFilters<T>({ state }: Model, call: Promise<T>): Promise<T> {
  const inputs = state['~inputs'];
  if (!inputs) return call;
  return blaming(call, (text) =>
    inputs.find((own) => own.unparsed?.has(text))?.unparsed?.get(text)?.(),
  );
}
