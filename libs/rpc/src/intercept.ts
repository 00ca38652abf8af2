/** One way to put something around all the calls of a service, whether they stream or not. */
import type { Call, Service, ServiceDefinition } from "@fornix/contracts";
import type { AnyMethod, AnyService } from "./methods.js";

export interface Intercepted {
  /** Such as "MarkersService". */
  readonly service: string;
  /** Such as "compute". */
  readonly method: string;
  /** An async iterable, if the method takes a stream. */
  readonly request: unknown;
  readonly call: Call;
}

/** Gives the responses: exactly one if the method does not stream them. */
export type Proceed = (request: unknown, call: Call) => AsyncIterable<unknown>;

/** Usually `async function* ({ request, call }, proceed) { yield* proceed(request, call); }` with something added. */
export type Interceptor = (intercepted: Intercepted, proceed: Proceed) => AsyncIterable<unknown>;

/** A service whose every method is `answer`. */
export function createService<D extends ServiceDefinition>(
  definition: D,
  answer: (intercepted: Intercepted) => AsyncIterable<unknown>,
): Service<D> {
  const methods = Object.entries(definition.methods).map(([method, { responseStream }]): [string, AnyMethod] => {
    const streaming: Proceed = (request, call) => answer({ service: definition.name, method, request, call });
    async function unary(request: unknown, call: Call): Promise<unknown> {
      let response: unknown;
      for await (response of streaming(request, call));
      return response;
    }
    return [method, responseStream ? streaming : unary];
  });
  return Object.fromEntries(methods) as Service<D>;
}

/** Calls a method by its name. */
export async function* callMethod(
  service: object,
  method: string,
  request: unknown,
  call: Call,
): AsyncGenerator<unknown, void> {
  const answer = (service as AnyService)[method](request, call) as AsyncIterable<unknown> | Promise<unknown>;
  if (Symbol.asyncIterator in answer) yield* answer;
  else yield await answer;
}

/** The first interceptor is the outermost. */
export function intercept<S extends object>(
  definition: ServiceDefinition,
  service: S,
  interceptors: readonly Interceptor[],
): S {
  return interceptors.reduceRight(
    (inner, interceptor) =>
      createService(definition, (intercepted) =>
        interceptor(intercepted, (request, call) => callMethod(inner, intercepted.method, request, call)),
      ) as S,
    service,
  );
}
