import { createHash } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { createAuthenticator, watchTokens } from "./index.js";

const folder = mkdtempSync(join(tmpdir(), "fornix-test-"));
const file = join(folder, "tokens.yaml");
afterAll(() => rmSync(folder, { recursive: true }));

const [A, B, S] = ["secret-of-lab-a-0001", "00112233445566778899", "secret-of-services-01"];
const TEXT = `tokens:
  - {name: a, token: ${A}, roots: [/data/a, größe], max_runs: 2}
  - {name: b, sha256: ${createHash("sha256").update(B).digest("hex").toUpperCase()}}
  - {name: services, token: ${S}, service: true}
`;
function tokensOf(content, warn = undefined) {
  writeFileSync(file, content);
  return watchTokens(file, warn);
}

test.each([
  ["UTF-8", TEXT],
  ["UTF-16 with Windows' line ends", Buffer.from(`\uFEFF${TEXT.replaceAll("\n", "\r\n")}`, "utf16le")],
])("a token is known by its text or its digest, in %s", (_, content) => {
  const { identify, named } = tokensOf(content);
  const a = { name: "a", roots: ["/data/a", join(folder, "größe")], maxRuns: 2 };
  expect([A, B, S].map(identify)).toEqual([a, { name: "b", roots: [], maxRuns: 20 }, "service"]);
  const digest = createHash("sha256").update(B).digest("hex");
  for (const wrong of ["", "a", A.slice(0, -1), `${A} `, digest]) expect(identify(wrong)).toBeUndefined();
  expect(["a", "services", "c"].map(named)).toEqual([a, undefined, undefined]);
});

test.each([
  [`tokens:\n  - {name: a, token: ${A}\n  x`, /line \d, is not valid YAML/],
  [`tokens: [{name: a, token: *${A}}]`, /not valid YAML/],
  [`tokens: [{name: a, token: !${A} x}]`, /not valid YAML/],
  [`${A}: a`, /Write a list under `tokens`/],
  [`tokens: [{name: a, ${A}: x}]`, /entry 1: Write a list/],
  [`tokens: [{name: a, token: short}]`, /entry 1, token: Write at least 16/],
  [`tokens: [{name: a, sha256: ${A}}]`, /entry 1, sha256: Write the 64/],
  [`tokens: [{name: a}]`, /either token or sha256/],
  [`tokens: [{name: a, token: ${A}, roots: /data}]`, /roots: Write a list of folders/],
  [`tokens: [{name: a, token: ${A}, service: true, roots: [/data]}]`, /takes no roots/],
  [`tokens: [{name: a, token: ${A}}, {name: b, token: ${A}}]`, /entries 1 and 2 have the same token/],
  [`tokens: [{name: a, token: ${A}}, {name: a, token: ${B}, roots: [/]}]`, /one name but other rights/],
])("a faulty file is refused without being quoted (%#)", (text, message) => {
  expect(() => tokensOf(text)).toThrow(message);
  expect(() => tokensOf(text)).not.toThrow(A);
});

test("a token that leaves the file stops working, and a faulty file changes nothing", async () => {
  const warnings = [];
  const { identify } = tokensOf(TEXT, (warning) => warnings.push(warning));
  const after = (text) => (writeFileSync(file, text), setTimeout(1100));
  await after("tokens: [");
  expect([identify(A).name, warnings]).toEqual(["a", [expect.stringMatching(/earlier tokens stay/)]]);
  await after(`tokens: [{name: b, token: ${B}}]`);
  expect([identify(A), identify(B).name]).toEqual([undefined, "b"]);
});

test("a certificate marks a service only if it has a listed name, and a token goes before it", () => {
  const authenticator = createAuthenticator(tokensOf(TEXT), ["fornix"]);
  expect(authenticator({ certified: ["x", "fornix"] })).toBe("service");
  expect(authenticator({ certified: ["fornix"], token: A }).name).toBe("a");
  expect(() => authenticator({ certified: ["printer"] })).toThrow(/needs a token/);
  expect(() => authenticator({ certified: ["fornix"], token: "wrong" })).toThrow(/does not know/);
});
