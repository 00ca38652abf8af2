export { withGateway } from "./wire.js";
