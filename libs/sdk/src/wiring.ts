/** What the library needs of the services, as one module that `loadWiring` imports. */
export { readFeature, readSelectors, verifyStore } from "@fornix/client";
export { capacityOf, parseSize, withGateway } from "@fornix/host";
