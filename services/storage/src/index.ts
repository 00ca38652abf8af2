export { createStorage } from "./service.js";
export { elementFile } from "./files.js";
export { loadHdf5 } from "./hdf5/store-format.js";
export { describeSqlite } from "./sqlite/database.js";
