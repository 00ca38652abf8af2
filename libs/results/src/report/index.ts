export { reportHashes, renderReport, type ReportOptions } from "./document.js";
