export * from "./credentials.js";
export * from "./authenticator.js";
export * from "./tokens.js";
