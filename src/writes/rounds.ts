/** Sorts items into rounds with no key twice. A key that comes again goes in a later round. */
export function inRounds<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const rounds: T[][] = [];
  const seen = new Map<unknown, number>();
  for (const item of items) {
    const key = keyOf(item);
    const round = seen.get(key) ?? 0;
    seen.set(key, round + 1);
    (rounds[round] ??= []).push(item);
  }
  return rounds;
}
