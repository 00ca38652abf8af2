/** Says what to do about files that cannot be had: the remedy first, and in a few lines. */
import { posix } from "node:path";
import { FornixError } from "@fornix/errors";
import type { Download } from "./download.js";
import { cachedPath, isOffline } from "./settings.js";

/** What was wrong at each address or file that was tried. */
export type Failures = ReadonlyMap<string, string>;

/** Lines of reasons in a summary. */
const MAX_REASONS = 3;

export const whyMissing = (): string =>
  `is not on this machine, and ${isOffline() ? "FORNIX_OFFLINE is set" : "no download succeeded"}`;

/** "ADDRESS and save it as FILE". For a member of an archive, that is the archive. */
export function byHand(download: Download, elsewhere = false): string {
  const [first] = download.routes;
  if (typeof first !== "string") return byHand(first.archive, elsewhere);
  const places = [cachedPath(download), ...(download.existing ?? []).slice(0, elsewhere ? 1 : 0)];
  return `${first} and save it as ${places.join(" or as ")}`;
}

export class MissingFile extends FornixError {
  constructor(
    readonly download: Download,
    readonly failures: Failures,
  ) {
    super(
      "bad-input",
      `Download ${byHand(download, true)}. ${posix.basename(download.path)} ${whyMissing()}. Where there is a ` +
        "network, `fornix atlas fetch` fills a FORNIX_CACHE to share or copy." +
        [...failures].map(([place, why]) => `\n  ${place}: ${why}`).join(""),
    );
  }
}

export interface MissingResource {
  /** As `fornix atlas fetch` takes it. */
  readonly name: string;
  /** Such as `The atlas "Yeo7"`. */
  readonly subject: string;
  /** Sentences with further remedies. */
  readonly otherwise?: string;
  /** How many files are given with their address and place. */
  readonly shown: number;
}

/** One error for all the files of an atlas, a template or a transform. */
export function summarizeMissing(
  files: readonly MissingFile[],
  { name, subject, otherwise, shown }: MissingResource,
): FornixError {
  const downloads = [...new Set(files.map(({ download }) => byHand(download)))];
  const hostOrFile = (place: string): string => /^[a-z]+:\/\/([^/]+)/i.exec(place)?.[1] ?? place;
  const reasons = files.flatMap(({ failures }) => [...failures].map(([place, why]) => `${hostOrFile(place)}: ${why}`));
  const lines = [
    `Run \`fornix atlas fetch ${name}\` where there is a network, and share or copy its FORNIX_CACHE. ` +
      `${subject} ${whyMissing()}.`,
    ...(otherwise ? [otherwise] : []),
    ...downloads.slice(0, shown).map((each) => `By hand, download ${each}`),
    ...(downloads.length > shown ? ["That command lists the other files, if it cannot download them."] : []),
    ...[...new Set(reasons)].slice(0, Math.max(MAX_REASONS, shown)),
  ];
  return new MissingFiles(lines.join("\n  "));
}

/** Its message starts with the remedy and names what is missing, so it needs no context in front. */
export class MissingFiles extends FornixError {
  constructor(message: string) {
    super("bad-input", message);
  }
}
