import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import net from "node:net";
import { obtain } from "@fornix/io/downloads";
import { seededRandom } from "@fornix/images/simulation";
import { jest } from "@jest/globals";
import { captureProgress, host } from "../support/hosts.js";

const progress = captureProgress();
// Every route in this file is on loopback.
beforeEach(() => void delete process.env.FORNIX_OFFLINE);
afterEach(() => jest.restoreAllMocks());

const random = seededRandom(3);
const [FIRST, SECOND] = [0, 1].map(() => Buffer.from(Array.from({ length: 900 }, () => 256 * random.uniform())));
const expected = { size: FIRST.length, algorithm: "md5", digest: createHash("md5").update(FIRST).digest("hex") };

const status = (code, headers) => (response) => response.writeHead(code, headers).end();
const whole = (content) => (response) => response.end(content);

/** Sends the content from `start`, and hangs up at `end` if that is short of its length. */
const part =
  (content, start, end, headers = {}) =>
  (response) => {
    const range = start > 0 && { "content-range": `bytes ${start}-${content.length - 1}/${content.length}` };
    response.writeHead(start > 0 ? 206 : 200, { "content-length": content.length - start, ...range, ...headers });
    response.write(content.subarray(start, end), () => response.socket?.end());
  };

/** A host that gives these answers in turn, and then repeats the last. */
async function scripted(answers, download = {}, signal = undefined) {
  const requests = [];
  const answer = (response, { headers }) => answers[Math.min(requests.push(headers), answers.length) - 1](response);
  const { url, files } = await host({ a: answer, moved: status(302, { location: "/a" }) });
  const outcome = await obtain({ path: "a", routes: [`${url}/moved`], ...download }, signal).then(
    readFileSync,
    (error) => error.message,
  );
  return { outcome, requests, ranges: requests.map(({ range }) => range), url, files };
}

describe("retries", () => {
  test.each([
    ...[408, 429, 500, 502, 503].map((code) => [`status ${code}`, status(code)]),
    ["a hang-up before the answer", (response) => response.destroy()],
  ])("%s is retried", async (_, fault) => {
    expect((await scripted([fault, whole(FIRST)])).outcome).toEqual(FIRST);
  });

  test.each([403, 404])("status %i is not", async (code) => {
    const { outcome, requests } = await scripted([status(code), whole(FIRST)]);
    expect([outcome, requests.length]).toEqual([expect.stringContaining(`HTTP status ${code}`), 1]);
  });

  test("a host that keeps failing gets five attempts, and then one for each further file", async () => {
    const { outcome, requests, url } = await scripted([status(503)]);
    expect([outcome, requests.length]).toEqual([expect.stringContaining("HTTP status 503"), 5]);
    await expect(obtain({ path: "b", routes: [`${url}/a`] })).rejects.toThrow("HTTP status 503");
    expect(requests).toHaveLength(6);
  }, 30_000);

  test.each([
    ["seconds", { "retry-after": "100" }],
    ["a date", { "retry-after": "Sat, 01 Jan 2000 00:01:40 GMT", date: "Sat, 01 Jan 2000 00:00:00 GMT" }],
  ])("Retry-After in %s sets the wait, which cancelling ends", async (_, headers) => {
    const cancellation = new AbortController();
    const poll = setInterval(() => progress().includes("Trying again") && cancellation.abort(), 5);
    const { outcome, requests } = await scripted([status(429, headers)], {}, cancellation.signal);
    clearInterval(poll);
    expect(progress()).toContain("HTTP status 429. Trying again in 100 s.");
    expect([outcome, requests.length]).toEqual([expect.stringMatching(/abort/i), 1]);
  });

  test("a host that asks for a long wait is left alone, and the next route is taken", async () => {
    const [busy, other] = [await host({ a: status(503, { "retry-after": "121" }) }), await host({ a: FIRST })];
    expect(readFileSync(await obtain({ path: "a", routes: [`${busy.url}/a`, `${other.url}/a`] }))).toEqual(FIRST);
    await expect(obtain({ path: "b", routes: [`${busy.url}/b`] })).rejects.toThrow("asks for a wait of 121 s");
    expect(busy.asked).toEqual(["a"]);
  });
});

describe("a broken transfer", () => {
  test("goes on where it broke, for as long as each attempt brings something", async () => {
    const starts = [0, 100, 200, 300, 400, 500];
    const answers = starts.map((start, i) => part(FIRST, start, starts[i + 1], { etag: '"one"' }));
    const { outcome, ranges, requests } = await scripted(answers);
    expect(outcome).toEqual(FIRST);
    expect(ranges).toEqual([undefined, ...starts.slice(1).map((start) => `bytes=${start}-`)]);
    expect(requests[1]["if-range"]).toBe('"one"');
  }, 30_000);

  test("keeps its bytes across a failing answer", async () => {
    const { outcome, ranges } = await scripted([part(FIRST, 0, 300), status(503), part(FIRST, 300)]);
    expect([outcome, ranges]).toEqual([FIRST, [undefined, "bytes=300-", "bytes=300-"]]);
  });

  test("is noticed by the known size, where the host states none", async () => {
    const cut = ({ socket }) =>
      socket.end(Buffer.concat([Buffer.from("HTTP/1.0 200 OK\r\n\r\n"), FIRST.subarray(0, 9)]));
    expect((await scripted([cut, part(FIRST, 9)], { expected })).outcome).toEqual(FIRST);
  });

  test.each([
    ["ignores Range", whole(SECOND)],
    ["refuses Range", status(416)],
    ["resumes elsewhere", part(SECOND, 200)],
    ["has another edition", part(SECOND, 300, undefined, { etag: '"two"' })],
    ["has a file of another size", part(SECOND.subarray(1), 300)],
  ])("starts again if the host %s", async (_, answer) => {
    const { outcome } = await scripted([part(FIRST, 0, 300, { etag: '"one"' }), answer, whole(SECOND)]);
    expect(outcome).toEqual(SECOND);
  });
});

test.each(["a host", "a proxy"])("each address of %s gets seconds to connect", async (which) => {
  const origin = await host({ a: FIRST });
  if (which === "a proxy") process.env.HTTP_PROXY = (await host({ [`${origin.url}/a`]: FIRST })).url;
  const connect = jest.spyOn(net, "connect");
  await obtain({ path: "a", routes: [`${origin.url}/a`] });
  expect(connect.mock.calls.map(([options]) => options.autoSelectFamilyAttemptTimeout)).toEqual([3000]);
});
