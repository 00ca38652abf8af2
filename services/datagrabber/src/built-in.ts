import { tmpdir } from "node:os";
import { buildDataTypes, definitionsOf, type Extension, replaceBuiltIn } from "@fornix/extensions";
import { bidsGrabber } from "./bids/grabber.js";
import { createGrabber } from "./extension-grabber.js";
import type { Grabber } from "./grabber.js";
import { hostGrabber } from "./junifer-grabber.js";
import { multipleGrabber } from "./multiple-grabber.js";
import { patternGrabbers } from "./pattern-grabber.js";
import { oasisGrabber } from "./samples/oasis.js";
import { partlyCloudyGrabber } from "./samples/partly-cloudy.js";
import { spmAuditoryGrabber } from "./samples/spm-auditory.js";
import { AOMIC_GRABBERS } from "./studies/aomic.js";
import { dmccGrabber } from "./studies/dmcc.js";
import { HCP_GRABBERS } from "./studies/hcp.js";
import { JUSELESS_GRABBERS } from "./studies/juseless.js";

const SAMPLES = [oasisGrabber, partlyCloudyGrabber, spmAuditoryGrabber];
const NAMED = [...HCP_GRABBERS, ...AOMIC_GRABBERS, dmccGrabber, ...JUSELESS_GRABBERS, ...SAMPLES];

/** The built-in data grabbers, then those of extensions. */
export function grabbersWith(extensions: readonly Extension[], scratchFolder = tmpdir()): Grabber[] {
  const types = buildDataTypes(extensions);
  const hosted = definitionsOf(extensions, "junifer data grabber").map((each) => hostGrabber(each, scratchFolder));
  const generic = [bidsGrabber, ...patternGrabbers(types)];
  const rest = [...NAMED, ...definitionsOf(extensions, "data grabber").map((each) => createGrabber(each, types))];
  const multiple = multipleGrabber(replaceBuiltIn([...generic, ...rest], hosted));
  return replaceBuiltIn([...generic, multiple, ...rest], hosted);
}
