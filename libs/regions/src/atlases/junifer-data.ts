/** The files of the junifer-data repository, at the tag that junifer uses. */
import { createHash } from "node:crypto";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { Download, Expected, Route } from "@fornix/io/downloads";
import { findChecksum } from "./checksums.js";
import { JUNIFER_DIGESTS } from "./junifer-digests.js";

const TAG = "v7";
const CEREBRA = "https://cerebra.fz-juelich.de/junifer/junifer-data";

/** Where git-annex keeps the content in a bare repository. */
function annexObject(extension: string, { size, algorithm, digest }: Expected): string {
  const key = `${algorithm.toUpperCase()}E-s${size}--${digest}${extension}`;
  const hash = createHash("md5").update(key).digest("hex");
  return `annex/objects/${hash.slice(0, 3)}/${hash.slice(3, 6)}/${key}/${key}`;
}

/** A copy from the atlas's publisher counts only if it has the same digest. */
export function juniferFile(path: string, ...publisher: Route[]): Download {
  const expected = findChecksum(JUNIFER_DIGESTS, path);
  // GitHub holds the text files, but only pointers to the others.
  const annexed = /\.(nii|nii\.gz|h5)$/.exec(path)?.[0];
  const forge = `${CEREBRA}/media/tag/${TAG}/${path}`;
  const home = resolve(process.env.JUNIFER_DATA_LOCATION || join(homedir(), "junifer_data"));
  return {
    path: `junifer-data/${TAG}/${path}`,
    expected,
    existing: [join(home, TAG, path), join(home, path)],
    routes: [
      ...(annexed
        ? [forge, `${CEREBRA}.git/${annexObject(annexed, expected)}`]
        : [`https://raw.githubusercontent.com/juaml/junifer-data/${TAG}/${path}`, forge]),
      ...publisher,
    ],
  };
}
