/** Puts what goes wrong in an extension down to its file and line. */
import { asFornixError, FornixError, messageOf } from "@fornix/errors";
import { type ExtensionSource, shown } from "./source.js";

export interface Place {
  readonly file: string;
  readonly line: number;
}

/** Where a definition comes from. */
export interface Origin extends Place {
  readonly source: ExtensionSource;
  /** Such as `the marker "Rmssd"`. */
  readonly subject: string;
}

/** For what is wrong with an extension, but with none of its definitions. */
export const wholeOrigin = (source: ExtensionSource): Origin => ({
  source,
  file: source.entry,
  line: 0,
  subject: `the extension "${source.name}"`,
});

export function nameSubject(role: string, definition: object): string {
  const { kind, name = kind } = { ...definition } as { kind?: unknown; name?: unknown };
  return `the ${role === "measure" ? "marker" : role}${typeof name === "string" ? ` "${name}"` : ""}`;
}

export const formatPlace = ({ file, line }: Place): string => (line > 0 ? `${shown(file)}:${line}` : shown(file));

/** For each frame of the error's stack, innermost first, its place if that is in the extension. */
function parseStackFrames(error: unknown, { files }: ExtensionSource): (Place | undefined)[] {
  const stack = (error as { stack?: unknown } | null | undefined)?.stack;
  const frames = typeof stack === "string" ? stack.split("\n").filter((line) => /^\s+at /.test(line)) : [];
  return frames.map((frame) => {
    const file = Object.keys(files).find((path) => frame.includes(`${path}:`));
    return file ? { file, line: parseInt(frame.slice(frame.indexOf(`${file}:`) + file.length + 1)) } : undefined;
  });
}

export const placeIn = (error: unknown, source: ExtensionSource): Place | undefined =>
  parseStackFrames(error, source).find(Boolean);

export const fault = (origin: Origin, message: string, place: Place = origin): FornixError =>
  new FornixError("bad-request", `${formatPlace(place)}: In ${origin.subject}: ${message}`);

/** What fornix itself raised, such as for a damaged image, passes as it is. */
export function attributeError(origin: Origin, error: unknown): FornixError {
  const isOurs = error instanceof FornixError && !parseStackFrames(error, origin.source)[0];
  if (isOurs || asFornixError(error).kind === "cancelled") return asFornixError(error);
  const name = (error as { name?: unknown } | null | undefined)?.name;
  const prefix = typeof name === "string" && !["Error", "FornixError"].includes(name) ? `${name}: ` : "";
  return Object.assign(fault(origin, prefix + messageOf(error), placeIn(error, origin.source)), { cause: error });
}

/** Runs some of an extension's code, or checks what it gave. Built-in definitions have no origin. */
export function withErrorOrigin<T>(origin: Origin | undefined, run: () => T): T {
  if (!origin) return run();
  try {
    const result = run();
    if (typeof (result as Partial<Promise<unknown>> | undefined)?.then !== "function") return result;
    return Promise.resolve(result).catch((error: unknown) => Promise.reject(attributeError(origin, error))) as T;
  } catch (error) {
    throw attributeError(origin, error);
  }
}
