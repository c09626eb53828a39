import { UnknownAttribute } from './source';

export const misListed = (problem: string): TypeError =>
  new TypeError(`A list of fromRequest() is wrong: ${problem}`);

/**
 * A name that `fromRequest` let through is from its lists, so a table's lacking it is the programmer's
 * mistake. As bad input, its hint of other attributes would go to the client.
 */
export const blamingLists =
  (names: readonly string[]) =>
  (error: unknown): unknown => {
    if (!(error instanceof UnknownAttribute)) return error;
    const isListed = names.some((name) => `.${name}.`.includes(`.${error.attribute ?? ''}.`));
    return isListed ? misListed(error.message) : error;
  };
