/** Looks at a folder on this machine, and proposes a data grabber for it. */
import { CheckRequest } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { anyPath } from "@fornix/io/files";
import { createFolders, findDatadir } from "../folders.js";
import { draftBids } from "./bids.js";
import type { Draft } from "./finding.js";
import { draftFreeSurfer } from "./freesurfer.js";
import { draftHcp } from "./hcp.js";
import { draftPatterns } from "./patterns.js";

/** If it cannot, the error says what is there and what to do. `space` chooses among several, or names an unknown one. */
export async function draftDatagrabber(folder: string, space?: string): Promise<Draft> {
  const { datadir, problems } = await findDatadir(folder, CheckRequest.create({ folder: process.cwd() }), anyPath);
  if (problems.length > 0) throw badRequest(problems[0].message);
  const folders = createFolders(anyPath);
  const images = (await draftBids(datadir, space, folders)) ?? (await draftHcp(datadir, space, folders));
  const tables = await draftFreeSurfer(datadir, folders);
  if (!images || !tables) return images ?? tables ?? draftPatterns(datadir, space, folders);
  const remark = `For FreeSurfer's tables, write another pipeline: fornix init ${tables.datagrabber.datadir}`;
  return { ...images, remarks: { datadir: remark, ...images.remarks } };
}
