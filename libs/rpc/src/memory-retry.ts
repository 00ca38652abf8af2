import { hasReason } from "@fornix/errors";

/**
 * Tries with `first` of the memory, and with more, up to `max`, while the attempt fails for lack of it. That shows
 * before any array is made, so a failed attempt is cheap. `grow` gives the next amount.
 */
export async function retryWithMoreMemory<T>(
  { first, max }: { readonly first: number; readonly max: number },
  attempt: (amount: number) => Promise<T>,
  grow: (amount: number) => number | Promise<number> = (amount) => 2 * amount,
): Promise<T> {
  for (let amount = Math.min(first, max); ; amount = Math.min(await grow(amount), max)) {
    try {
      return await attempt(amount);
    } catch (error) {
      if (amount >= max || !hasReason(error, "needs-memory")) throw error;
    }
  }
}
