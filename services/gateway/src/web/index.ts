export type { WebContext } from "./context.js";
export { addWeb } from "./web.js";
