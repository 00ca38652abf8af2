export { isMgh, MGH_HEADER_BYTES, type MghHeader, type MghType, parseMghHeader } from "./header.js";
