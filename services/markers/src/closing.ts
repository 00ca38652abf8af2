/**
 * Passes a stream on, and calls `close` however it ends: also on cancellation, when its reader may never ask again.
 * `close` may be called twice.
 */
export async function* closingAfter<T>(
  stream: AsyncIterable<T>,
  close: () => void,
  signal: AbortSignal,
): AsyncGenerator<T> {
  signal.addEventListener("abort", close);
  try {
    yield* stream;
  } catch (error) {
    // It is no fault that the stream found its buffers closed.
    signal.throwIfAborted();
    throw error;
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}
