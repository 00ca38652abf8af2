/** A component's parameters, as its schema has parsed them. */
export type Parameters = Record<string, unknown>;
