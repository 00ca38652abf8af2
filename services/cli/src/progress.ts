import { SingleBar } from "cli-progress";
import { formatDuration, hasJsonMessages, say, sayJson } from "./output.js";

export interface Progress {
  /** One more element has ended. */
  advance(): void;
  /** Prints a line without spoiling the bar. */
  say(line: string): void;
  stop(): void;
}

export const NO_PROGRESS: Progress = { advance: () => undefined, say, stop: () => undefined };

const BAR_WIDTH = 30;
/** A log file gets a line this often, in place of a bar that is redrawn. */
const LOG_INTERVAL_MS = 30_000;

/** Elements end in waves of `jobs`, so the time left goes by the waves left. Undefined until one has ended. */
export function secondsLeft(
  total: number,
  jobs: number,
  done: number,
  lastEnded: number,
  now: number,
): number | undefined {
  if (done === 0) return undefined;
  return Math.max(0, (lastEnded / Math.ceil(done / jobs)) * Math.ceil(total / jobs) - now);
}

function sayProgressAsJson(phase: string, total: number, jobs: number): Progress {
  const started = performance.now();
  let done = 0;
  function tell(): void {
    const elapsed = (performance.now() - started) / 1000;
    sayJson({
      progress: { phase, done, total, seconds_left: secondsLeft(total, jobs, done, elapsed, elapsed) ?? null },
    });
  }
  tell();
  return {
    ...NO_PROGRESS,
    advance() {
      done = Math.min(done + 1, total);
      tell();
    },
  };
}

/** A `brief` phase is expected to pass quickly, and leaves a line in a log only if it does not. */
export function showProgress(total: number, jobs: number, { label = "", brief = false } = {}): Progress {
  if (hasJsonMessages()) return sayProgressAsJson(label.trim().toLowerCase() || "computing", total, jobs);
  const started = performance.now();
  const elapsed = (): number => (performance.now() - started) / 1000;
  let [done, lastEnded] = [0, 0];
  function line(): string {
    const filled = Math.round((BAR_WIDTH * done) / total);
    const left = secondsLeft(total, jobs, done, lastEnded, elapsed());
    const remaining =
      done === total
        ? ""
        : left === undefined
          ? ", estimating the time remaining"
          : `, about ${formatDuration(Math.ceil(left))} remaining`;
    return `${label}[${"#".repeat(filled)}${"-".repeat(BAR_WIDTH - filled)}] ${done}/${total}${remaining}`;
  }
  const bar = process.stderr.isTTY
    ? new SingleBar({ format: line, clearOnComplete: true, linewrap: null, gracefulExit: false })
    : undefined;
  bar?.start(total, 0);
  const timer = setInterval(() => (bar ? bar.render() : say(line())), bar ? 1000 : LOG_INTERVAL_MS).unref();
  return {
    advance() {
      [done, lastEnded] = [Math.min(done + 1, total), elapsed()];
      if (bar) bar.update(done);
      else if (!brief && (done === 1 || done === total)) say(line());
    },
    say(text) {
      bar?.stop();
      say(text);
      bar?.start(total, done);
    },
    stop() {
      clearInterval(timer);
      bar?.stop();
    },
  };
}
