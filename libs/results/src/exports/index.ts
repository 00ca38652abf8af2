export { exportBids } from "./bids/folder.js";
export { readExclusions } from "./exclusions.js";
export { exportStack } from "./images/stack.js";
export { isImageName, nameStack } from "./images/stack-names.js";
export { readParticipants } from "./join.js";
export { openTable, type TableRequest } from "./open-table.js";
export { type Store, storeOfRun } from "./store.js";
export type { Table } from "./table.js";
export { chooseFormat, formatLines, writeTable } from "./write-table.js";
