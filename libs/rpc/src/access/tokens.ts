/** The operator's file of tokens. No message quotes from it, since any part may be a secret. */
import { createHash, timingSafeEqual } from "node:crypto";
import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Caller } from "@fornix/contracts";
import { badRequest, messageOf } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import type { Principal } from "@fornix/rpc";
import { decodeText } from "@fornix/io/tables";
import { parseDocument } from "yaml";
import * as z from "zod";

export interface Tokens {
  /** Whose token this is. */
  identify(token: string): Principal | undefined;
  /** The holder as the file now has it; undefined once it has been removed. */
  named(name: string): Caller | undefined;
}

const DEFAULT_MAX_RUNS = 20;
const RELOAD_INTERVAL_MS = 1000;

const KEYS = "Write a list under `tokens`, each with name, token or sha256, roots and perhaps max_runs or service.";
const matching = (pattern: RegExp, error: string): z.ZodString => z.string({ error }).regex(pattern, { error });

const ENTRY = z
  .strictObject(
    {
      name: matching(/^[\p{L}\d][\p{L}\d_.@-]{0,63}$/u, "Write up to 64 letters, digits and _ . @ -."),
      token: matching(/^[!-~]{16,1024}$/, "Write at least 16 ASCII characters and no space.").optional(),
      sha256: matching(/^[\da-f]{64}$/i, "Write the 64 hexadecimal digits of the token's SHA-256.").optional(),
      roots: z.array(matching(/./, "Write a folder."), { error: "Write a list of folders." }).default([]),
      max_runs: matching(/^\d{1,9}$/, "Write a whole number.").optional(),
      service: matching(/^(true|false)$/i, "Write true or false.").optional(),
    },
    { error: KEYS },
  )
  .refine(({ token, sha256 }) => (token === undefined) !== (sha256 === undefined), "Give either token or sha256.")
  .refine(
    ({ service, roots }) => service?.toLowerCase() !== "true" || roots.length === 0,
    "A service's token acts for any caller, so it takes no roots.",
  );
const FILE = z.strictObject({ tokens: z.array(ENTRY, { error: KEYS }) }, { error: KEYS });

interface Entry {
  readonly digest: Buffer;
  readonly principal: Principal;
}

const digestOf = (token: string): Buffer => createHash("sha256").update(token).digest();

function parseTokenFile(file: string): unknown {
  // All is text: a token of digits alone must not become a number.
  const document = parseDocument(decodeText(readWhole(fileSource(file)), file), { schema: "failsafe" });
  const fault = [...document.errors, ...document.warnings].at(0);
  const advice = "is not valid YAML. Mind the indentation, and put a token with signs in quotes.";
  if (fault) throw badRequest(`${file}, line ${fault.linePos?.[0].line ?? 1}, ${advice}`);
  try {
    return document.toJS();
  } catch {
    throw badRequest(`${file} ${advice}`);
  }
}

function readEntries(file: string): Entry[] {
  const parsed = FILE.safeParse(parseTokenFile(file));
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    const place = path.length > 1 ? `, entry ${Number(path[1]) + 1}${path[2] ? `, ${String(path[2])}` : ""}` : "";
    throw badRequest(`${file}${place}: ${message}`);
  }
  const seen = new Map<string, [number, string]>();
  return parsed.data.tokens.map(({ name, token, sha256, roots, max_runs, service }, i): Entry => {
    const digest = token === undefined ? Buffer.from(sha256 ?? "", "hex") : digestOf(token);
    const folders = roots.map((root) => resolve(dirname(file), root));
    const caller = { name, roots: folders, maxRuns: Number(max_runs ?? DEFAULT_MAX_RUNS) };
    const rights = JSON.stringify([caller, service?.toLowerCase() === "true"]);
    const [twin, namesake] = [seen.get(digest.toString("base64")), seen.get(name)];
    if (twin) throw badRequest(`${file}: entries ${twin[0]} and ${i + 1} have the same token. Make a new one.`);
    // Two tokens of one name let a holder change over to a new one.
    if (namesake && namesake[1] !== rights)
      throw badRequest(`${file}: entries ${namesake[0]} and ${i + 1} have one name but other rights. Rename one.`);
    seen.set(digest.toString("base64"), [i + 1, rights]).set(name, [i + 1, rights]);
    return { digest, principal: service?.toLowerCase() === "true" ? "service" : caller };
  });
}

function readFileStamp(file: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(file);
    return `${ino} ${size} ${ctimeMs}`;
  } catch {
    return "";
  }
}

/** Follows the file as it changes. While it is faulty, `warn` is told once and the tokens stay as they were. */
export function watchTokens(file: string, warn: (message: string) => void): Tokens {
  let [stamp, looked] = [readFileStamp(file), performance.now()];
  let entries = readEntries(file);

  function current(): Entry[] {
    if (performance.now() - looked < RELOAD_INTERVAL_MS) return entries;
    const before = stamp;
    [stamp, looked] = [readFileStamp(file), performance.now()];
    try {
      if (stamp !== before) entries = readEntries(file);
    } catch (error) {
      warn(`${messageOf(error)} The earlier tokens stay in force.`);
    }
    return entries;
  }

  return {
    identify(token) {
      const presented = digestOf(token);
      // All are compared, so the time tells nothing.
      return current()
        .filter(({ digest }) => timingSafeEqual(digest, presented))
        .at(0)?.principal;
    },
    named: (name) =>
      current()
        .flatMap(({ principal }) => (principal === "service" ? [] : [principal]))
        .find((caller) => caller.name === name),
  };
}
