/** Calls the gateway. The token stays in this tab, and travels only in a header. */
import type { ErrorJson, EventJson } from "../src/web/shapes.js";

const KEY = "fornix-token";

export const hasToken = (): boolean => sessionStorage.getItem(KEY) !== null;
export const keepToken = (token: string): void => sessionStorage.setItem(KEY, token);
export const forgetToken = (): void => sessionStorage.removeItem(KEY);

export class ApiError extends Error {
  readonly kind: string;
  constructor({ kind, message }: ErrorJson) {
    super(message);
    this.kind = kind;
  }
}

export const isTransient = (error: unknown): boolean => error instanceof ApiError && error.kind === "unavailable";
const lost = (message = "The gateway does not answer."): ApiError => new ApiError({ kind: "unavailable", message });

export interface Asked {
  /** Makes it a POST. */
  readonly body?: object;
  readonly signal?: AbortSignal;
}

/** For what the network throws. */
const orLost = <T>(promise: Promise<T>, { signal }: Asked): Promise<T> =>
  promise.catch(() => Promise.reject(signal?.aborted ? signal.reason : lost()));

async function request(path: string, asked: Asked): Promise<Response> {
  const { body, signal } = asked;
  const token = sessionStorage.getItem(KEY);
  const headers = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body && { "content-type": "application/json" }),
  };
  const sent = { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body), signal };
  const response = await orLost(fetch(`api/v1/${path}`, sent), asked);
  if (response.ok) return response;
  // A proxy in between has errors of its own.
  const { error } = (await response.json().catch(() => ({}))) as { error?: ErrorJson };
  throw error?.kind ? new ApiError(error) : lost(`The gateway does not answer (HTTP status ${response.status}).`);
}

export const json = async <T>(path: string, asked: Asked = {}): Promise<T> =>
  orLost((await request(path, asked)).json(), asked);

export async function file(path: string, asked: Asked = {}): Promise<File> {
  const response = await request(path, asked);
  const blob = await orLost(response.blob(), asked);
  const name = /filename="(.*)"/.exec(response.headers.get("content-disposition") ?? "")?.[1] ?? "download";
  return new File([blob], name, { type: blob.type });
}

/** Up to the line that ends the stream. Leaving the loop ends the call. */
export async function* events(path: string, asked: Asked): AsyncGenerator<EventJson> {
  const reader = (await request(path, asked)).body?.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = ""; reader;) {
      const { value, done } = await orLost(reader.read(), asked);
      if (done) break;
      const lines = (rest + value).split("\n");
      rest = lines.pop() ?? "";
      for (const event of lines.map((line) => JSON.parse(line) as EventJson)) {
        if (event.type === "error") throw new ApiError(event.error);
        yield event;
        if (event.type === "ended" || event.type === "checked") return;
      }
    }
    throw lost();
  } finally {
    await reader?.cancel().catch(() => undefined);
  }
}
