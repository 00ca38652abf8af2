/** What a call into Python takes. */

/** By name, what Python may ask for. Each gets the question's arguments. */
export type Callbacks = Readonly<Record<string, (given: never) => unknown>>;

export interface CallContext {
  readonly callbacks?: Callbacks;
  readonly signal?: AbortSignal;
  /** Hears Python's warnings. */
  readonly warn?: (message: string) => void;
}

/** Calls a method of one Python definition. */
export type Invoke = (method: string, given: object, context?: CallContext) => Promise<unknown>;
