/** What the public library shares with the command. */
export { capacityOf, parseSize } from "./options.js";
export { readFeature, verifyStore } from "./stored-feature.js";
export { readSelectors } from "./submit.js";
export { withGateway } from "../../host/src/wire.js";
