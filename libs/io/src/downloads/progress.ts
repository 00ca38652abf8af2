import { formatBytes } from "@fornix/errors";

const TERMINAL_INTERVAL_MS = 250;
const LOG_INTERVAL_MS = 10_000;

/** Passes chunks on, and says on standard error how far they have come. `resumedAt` bytes came before. */
export async function* withProgress(
  chunks: AsyncIterable<Uint8Array>,
  title: string,
  total: number | undefined,
  resumedAt: number,
): AsyncGenerator<Uint8Array> {
  const { stderr } = process;
  const [start, end, interval] = stderr.isTTY ? ["\r\x1b[K", "", TERMINAL_INTERVAL_MS] : ["", "\n", LOG_INTERVAL_MS];
  const share = (bytes: number): string =>
    total ? ` of ${formatBytes(total)} (${Math.floor((100 * bytes) / total)}%)` : "";
  let [received, shownAt] = [resumedAt, performance.now()];
  if (resumedAt > 0) stderr.write(`Resuming ${title} at ${formatBytes(resumedAt)}${share(resumedAt)}\n`);
  else stderr.write(`Downloading ${title}${total ? ` (${formatBytes(total)})` : ""}\n`);
  try {
    for await (const chunk of chunks) {
      received += chunk.length;
      if (performance.now() - shownAt > interval) {
        stderr.write(`${start}  ${formatBytes(received)}${share(received)}${end}`);
        shownAt = performance.now();
      }
      yield chunk;
    }
  } finally {
    if (start) stderr.write(start);
  }
}
