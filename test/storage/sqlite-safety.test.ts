import { testSqliteSafety } from "./sqlite-safety.js";

testSqliteSafety("wasm");
