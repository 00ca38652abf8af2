/** Makes a gateway's request of a pipeline that was sent as JSON. */
import { basename, isAbsolute, resolve } from "node:path";
import { problem } from "@fornix/components";
import {
  type Attachment,
  type Call,
  createTraceRecorder,
  type Datagrabber,
  Pipeline,
  type Problem,
  RunOptions,
  type SubmitRunRequest,
} from "@fornix/contracts";
import { asFornixError, badRequest, formatBytes, suggest, tooLarge } from "@fornix/errors";
import { receiveFile } from "@fornix/images/sources";
import { parsePipeline, type Register, registeredFiles, registerSchema, soundParts } from "@fornix/pipeline";
import * as z from "zod";
import type { WebContext } from "./context.js";

const SUBMISSION = z.strictObject({
  text: z.string(),
  name: z.string().min(1).default("pipeline.yaml"),
  folder: z.string().refine(isAbsolute, "Write an absolute path on the server.").optional(),
  files: z.array(z.strictObject({ name: z.string().min(1), content: z.base64() })).default([]),
  elements: z.array(z.array(z.string()).min(1)).default([]),
  force: z.boolean().default(false),
  adopt: z.boolean().optional(),
  jobs: z.uint32().default(0),
  memory_bytes: z.int().min(0).default(0),
  request_id: z.string().default(""),
});

export function parsed<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw badRequest(`${what}${path.length > 0 ? `, at ${path.join(".")}` : ""}: ${message}`);
}

/** A browser knows only the last part of a file's path, which will do unless two paths end alike. */
function matchFileName(sent: string, registered: readonly string[]): string {
  const matches = registered.includes(sent) ? [sent] : registered.filter((name) => basename(name) === sent);
  if (matches.length === 1) return matches[0];
  throw badRequest(
    matches.length > 1
      ? `The attached file "${sent}" could be ${matches.join(" or ")}. Give those files different names.`
      : `The attached file "${sent}" is not named under \`register\`. ${suggest(sent, registered)}`,
  );
}

function decodeAttachments(files: z.infer<typeof SUBMISSION>["files"], register: Register): Attachment[] {
  const registered = registeredFiles(register);
  const named = files.map(({ name, content }) => ({ name: matchFileName(name, registered), content }));
  const twice = named.find(({ name }, i) => named.findIndex((other) => other.name === name) < i);
  if (twice) throw badRequest(`"${twice.name}" is attached twice.`);
  return named.map(({ name, content }) => ({ name, content: Buffer.from(content, "base64") }));
}

/** Each file under `register`, with the place of the first entry that names it. */
function placesOf(register: Register): Map<string, string[]> {
  const none = registerSchema.parse({});
  const places = Object.entries(register).flatMap(([key, entries]) =>
    entries.flatMap((entry, i) =>
      registeredFiles({ ...none, [key]: [entry] }).map((name): [string, string[]] => [name, ["register", key, `${i}`]]),
    ),
  );
  return new Map(places.reverse());
}

/** Undefined if it cannot be read, which the gateway will say in its place. */
async function fetched(datagrabber: Datagrabber, path: string, call: Call): Promise<Uint8Array | undefined> {
  try {
    return await receiveFile(datagrabber.readFile({ path }, call), createTraceRecorder());
  } catch (error) {
    if (asFornixError(error).kind === "bad-input") return undefined;
    throw error;
  }
}

export const rootsOf = ({ roots }: WebContext, { caller }: Call): readonly string[] => caller?.roots ?? roots;

export interface Submission {
  readonly request: SubmitRunRequest & { readonly pipeline: Pipeline };
  /** Of the registered files that lie outside the caller's roots. */
  readonly refusals: readonly Problem[];
}

/** Registered files that were not attached are read by the datagrabber, which keeps the caller to its roots. */
export async function parseSubmission(body: unknown, server: WebContext, call: Call): Promise<Submission> {
  const sent = parsed(SUBMISSION, body, "The request");
  const { text, name, folder = rootsOf(server, call).at(0) ?? "/" } = sent;
  const { value, locate } = parsePipeline(text);
  // Without it the pipeline has errors, which the gateway will tell.
  const { register } = soundParts(value);
  const files = register ? decodeAttachments(sent.files, register) : [];
  const refusals: Problem[] = [];
  for (const [file, place] of register ? placesOf(register) : []) {
    if (files.some((attached) => attached.name === file)) continue;
    try {
      const content = await fetched(server.services.datagrabber, resolve(folder, file), call);
      if (content) files.push({ name: file, content });
    } catch (error) {
      const { kind, message } = asFornixError(error);
      if (kind !== "denied") throw error;
      refusals.unshift(locate(problem(place, `${message} You can attach the file instead.`)));
    }
    if (files.reduce((sum, { content }) => sum + content.length, 0) > server.maxSubmissionBytes) {
      throw tooLarge(
        `The files under \`register\` may have ${formatBytes(server.maxSubmissionBytes)} at most. The operator can raise --max-message and --max-upload.`,
      );
    }
  }
  const { elements, force, adopt, jobs, memory_bytes: memoryBytes, request_id: requestId } = sent;
  const options = RunOptions.create({
    selectors: elements.map((values) => ({ values })),
    force,
    adopt,
    jobs,
    memoryBytes,
  });
  const pipeline = { ...Pipeline.create({ name, text, folder, workingFolder: folder }), files };
  return { request: { pipeline, options, requestId }, refusals };
}
