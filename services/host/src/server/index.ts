export { serve } from "./serve.js";
export type { ServeFlags } from "./settings.js";
