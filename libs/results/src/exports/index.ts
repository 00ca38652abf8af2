export { exportBids } from "./bids/folder.js";
export { readExclusions } from "./exclusions.js";
export { readParticipants } from "./join.js";
export { openTable, type TableRequest } from "./open-table.js";
export type { Store } from "./store.js";
export type { Table } from "./table.js";
export { chooseFormat, formatLines, writeTable } from "./write-table.js";
