/** The JSON API of the built command. */
import { readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { parquetReadObjects } from "hyparquet";
import { blockIn } from "../report/cohort.js";
import { fornix, start } from "../support/command.js";
import { scratch, write, writeImage } from "../support/study.js";
import { answerOf, ask, send, serveWeb, study, tableOf, TOKENS, tokensFor } from "./support.js";

const SUBJECTS = ["sub-1", "sub-2"];
const { folder, text, held } = study(SUBJECTS);
const bobs = scratch();
const attached = (name, path) => ({ name, content: readFileSync(path).toString("base64") });
const ofType = ({ events }, type) => events.filter((event) => event.type === type);

describe("with tokens", () => {
  let server, first;
  const as =
    (token) =>
    (path, body = undefined, more = {}) =>
      ask(`${server.url}api/v1/${path}`, { token, body, ...more });
  const [ada, bob] = [as(TOKENS.ada), as(TOKENS.bob)];
  async function ran(body, who = ada) {
    const submitted = await who("runs", body);
    expect(submitted).toMatchObject({ status: 201 });
    const watched = await who(`runs/${submitted.json.id}/events`);
    return { ...watched.events.at(-1).run, events: watched.events };
  }
  const onRun = (id) => [
    ...["", "/events", "/table", "/stack", "/report"].map((end) => [`runs/${id}${end}`]),
    [`runs/${id}/cancel`, {}],
  ];

  beforeAll(async () => {
    server = await serveWeb([folder, bobs], "--tokens", tokensFor(folder, bobs), "--max-upload", "64K");
    first = await ran({ text: text(), name: "first.yaml", request_id: "first" });
  });

  test("a run tells each element's way, and its events can be taken up anywhere", async () => {
    expect(first).toMatchObject({ state: "finished", pipeline: "first.yaml", elements: { all: 2, stored: 2 } });
    for (const subject of SUBJECTS) {
      const own = first.events.filter(({ element }) => element?.subject === subject);
      expect(own.map(({ state }) => state)).toEqual(["pending", "working", "stored"]);
    }
    const rest = await ada(`runs/${first.id}/events?after=${first.events[2].sequence}`);
    expect(rest.events).toEqual(first.events.slice(3));
  });

  test("it is the same run over gRPC, and when submitted again", async () => {
    const shown = await fornix(["runs", "show", first.id, "--json", "--gateway", server.address], {
      env: { FORNIX_TOKEN: TOKENS.ada },
    });
    const { json } = await ada(`runs/${first.id}`);
    expect(json).toEqual(JSON.parse(shown.stdout));
    expect((await ada("runs", { text: text(), name: "first.yaml", request_id: "first" })).json).toEqual(json);
  });

  test("its table comes in three formats, and its report has its elements", async () => {
    const table = (query) => ada(`runs/${first.id}/table?${query}`);
    expect(await table("")).toMatchObject({
      text: tableOf(SUBJECTS),
      headers: { "content-disposition": 'attachment; filename="BOLD_m_aggregation.tsv"' },
    });
    expect((await table("feature=BOLD_m_aggregation&format=csv")).text).toBe(tableOf(SUBJECTS, ","));
    const rows = await parquetReadObjects({ file: new Uint8Array((await table("format=parquet")).bytes).buffer });
    expect([rows.length, rows[3]]).toEqual([4, { subject: "sub-2", timepoint: 1, A: 6, B: 26, C: 46 }]);
    expect(await table("feature=BOLD_m_agregation")).toMatchObject({
      status: 400,
      text: expect.stringMatching(/Did you mean/),
    });
    const report = write(scratch(), "report.html", (await ada(`runs/${first.id}/report`)).bytes);
    expect(blockIn(report, "cohort").elements.map(({ name }) => name)).toEqual(SUBJECTS);
  });

  test("no call is answered without a caller's token, wherever else it is put", async () => {
    const calls = [["caller"], ["services"], ["runs"], ["runs", { text: text() }], ["checks", { text: text() }]];
    for (const token of [undefined, "unknown-0123456789abcdef", TOKENS.service]) {
      for (const [path, body] of [...calls, ...onRun(first.id)]) {
        const { status, headers, json } = await as(token)(`${path}?token=${TOKENS.ada}`, body);
        expect([status, headers["www-authenticate"], json.error.kind]).toEqual([401, "Bearer", "unauthenticated"]);
      }
    }
    expect((await ada("caller")).json).toMatchObject({ name: "ada", roots: [folder] });
  });

  test("another token's run is like one that does not exist", async () => {
    const unknown = "00000000-0000-0000-0000-000000000000";
    const expected = (await bob(`runs/${unknown}`)).text.replace(unknown, first.id);
    for (const [path, body] of onRun(first.id))
      expect(await bob(path, body)).toMatchObject({ status: 403, text: expected });
    expect((await bob("runs")).json).toEqual({ runs: [], next_page_token: null });
  });

  test("a check gives each error's line, or each element, and stores nothing", async () => {
    const wrong = await ada("checks", { text: text().replace("parcellation:", "parcelation:") });
    expect(wrong.events).toContainEqual(
      expect.objectContaining({ severity: "error", line: 12, path: ["markers", "0", "parcelation"] }),
    );
    expect(wrong.events.at(-1)).toMatchObject({ type: "error", error: { kind: "bad-request" } });
    const before = readdirSync(folder);
    const right = await ada("checks", { text: text({ uri: "checked.hdf5" }), elements: [["sub-2"]] });
    expect(ofType(right, "element")).toMatchObject([{ name: "sub-2", state: "ready" }]);
    expect([right.events.at(-1), readdirSync(folder)]).toMatchObject([{ type: "checked", ready: 1 }, before]);
  });

  test("data, stores and registered files outside the token's roots are refused", async () => {
    const outside = expect.stringMatching(/lies outside the folders that the token/);
    const files = [attached("slabs.nii.gz", join(folder, "slabs.nii.gz"))];
    for (const [who, body] of [
      [bob, { text: text({ datadir: join(folder, "study") }), files }],
      [ada, { text: text({ uri: join(bobs, "taken.hdf5") }) }],
    ]) {
      expect((await who("checks", body)).events).toEqual([
        { type: "error", error: { kind: "denied", message: outside } },
      ]);
      expect(await ran(body, who)).toMatchObject({ state: "failed", error: outside });
    }
    symlinkSync(join(folder, "slabs.nii.gz"), join(bobs, "link.nii.gz"));
    for (const body of [{ text: text(), folder }, { text: text({ atlas: "link.nii.gz" }) }]) {
      expect(ofType(await bob("checks", body), "problem")).toMatchObject([{ line: 3, message: outside }]);
      expect(await bob("runs", body)).toMatchObject({ status: 403 });
    }
    expect(readdirSync(bobs)).toEqual(["link.nii.gz"]);
  });

  test("an attached file takes the place of the server's, and is never guessed at or passed over", async () => {
    const mirrored = writeImage(scratch(), "slabs.nii.gz", (i) => 3 - Math.floor(i / 2));
    const files = [attached("slabs.nii.gz", mirrored)];
    const { id } = await ran({ text: text({ atlas: "./slabs.nii.gz", uri: "mirrored.hdf5" }), files });
    expect((await ada(`runs/${id}/table`)).text).toContain("sub-1\t0\t45\t25\t5\n");
    const two = text({ atlas: "a/slabs.nii.gz" }).replace(
      "register:",
      "register:\n  masks: [{ name: M, path: b/slabs.nii.gz, space: MNI }]",
    );
    for (const [body, message] of [
      [{ text: two, files }, /could be a\/slabs.nii.gz or b\/slabs.nii.gz/],
      [{ text: text(), files: [attached("slab.nii.gz", mirrored)] }, /not named under `register`. Did you mean/],
      [{ text: text(), files: [...files, ...files] }, /attached twice/],
    ])
      expect((await ada("runs", body)).json.error.message).toMatch(message);
  });

  test("a run in progress counts against the token's limit, has no results, and can be cancelled", async () => {
    const { id } = (await ada("runs", { text: held("never").text })).json;
    const watching = await send(`${server.url}api/v1/runs/${id}/events`, { token: TOKENS.ada });
    for await (const line of createInterface(watching)) if (JSON.parse(line).state === "working") break;
    watching.destroy();
    expect((await ada("runs", { text: text() })).json.error.message).toMatch(/at most 1 run in progress/);
    for (const result of ["table", "report"]) expect((await ada(`runs/${id}/${result}`)).status).toBe(409);
    expect((await ada(`runs/${id}/cancel`, {})).json.state).toBe("stopping");
    expect((await ada(`runs/${id}/events`)).events.at(-1).run).toMatchObject({ state: "cancelled" });
  });

  test("runs come in pages, newest first", async () => {
    const { runs } = (await ada("runs")).json;
    const page = (await ada("runs?page_size=1")).json;
    const rest = (await ada(`runs?page_token=${page.next_page_token}`)).json;
    expect([page.runs.length, [...page.runs, ...rest.runs], runs.at(-1).id]).toEqual([1, runs, first.id]);
  });

  test("with a file for each element there is a table but no report, and never half a table", async () => {
    const { id } = await ran({ text: text({ uri: "each/f.hdf5", single: false }) });
    expect((await ada(`runs/${id}/table`)).text).toBe(tableOf(SUBJECTS));
    expect((await ada(`runs/${id}/report`)).json.error.message).toMatch(/fornix collect/);
    rmSync(join(folder, "each", "element_sub-2_f.hdf5"));
    expect((await ada(`runs/${id}/table`)).status).toBe(409);
  });

  test("a faulty or oversized request is told what is wrong", async () => {
    write(folder, "large.nii", Buffer.alloc(70_000));
    for (const [path, body, status, message, headers] of [
      ["runs", "{", 400, /not valid JSON/],
      ["runs", {}, 400, /at text/],
      ["runs", { text: "", forse: true }, 400, /forse/],
      ["runs", { text: "", folder: "study" }, 400, /at folder: Write an absolute path/],
      ["runs", { text: "", files: [{ name: "a", content: "?" }] }, 400, /at files.0.content/],
      ["runs", { text: "" }, 415, /application\/json/, { "content-type": "text/plain" }],
      ["runs", { text: "#".repeat(70_000) }, 413, /64 KiB/],
      ["runs", { text: text({ atlas: "large.nii" }) }, 413, /64 KiB/],
      ["runs?page_size=-1", undefined, 400, /at page_size/],
      [`runs/${first.id}/table?format=xls`, undefined, 400, /at format/],
      ["nothing", undefined, 404, /no such call/],
    ]) {
      const answer = await ada(path, body, { headers });
      expect([answer.status, answer.json.error.message]).toEqual([status, expect.stringMatching(message)]);
    }
  });

  test("on SIGTERM a watch sees its run's end, new calls are refused, and no token was logged", async () => {
    const { text: waiting, release } = held("drained");
    const { id } = (await ada("runs", { text: waiting })).json;
    const watching = await send(`${server.url}api/v1/runs/${id}/events`, { token: TOKENS.ada });
    server.child.kill("SIGTERM");
    let answer;
    do answer = await ada("runs");
    while (answer.status === 200);
    expect(answer.status).toBe(503);
    release();
    expect((await answerOf(watching)).events.at(-1).run.state).toBe("finished");
    const { status, stdout, stderr } = await server.ended;
    expect([status, stderr]).toEqual([0, expect.stringContaining('"caller":"ada"')]);
    expect(stdout + stderr).not.toMatch(/0123456789abcdef|"level":"error"/);
  });
});

describe("without tokens", () => {
  let server, backEnd, address;
  beforeAll(async () => {
    backEnd = start(["serve", "datagrabber", "preprocessing", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]);
    [, address] = await backEnd.printed(/listening on (\S+)\n/);
    server = await serveWeb([folder], "--connect", `preprocessing.lab=${address}`);
  });

  test("only its own names are answered, but for the metrics", async () => {
    const { port } = new URL(server.url);
    const statuses = (host) =>
      Promise.all(
        ["", "api/v1/runs", "metrics"].map(
          async (path) => (await ask(server.url + path, { headers: { host: `${host}:${port}` } })).status,
        ),
      );
    for (const host of ["localhost", "127.0.0.1", "[::1]"]) expect(await statuses(host)).toEqual([200, 200, 200]);
    for (const host of ["other.test", "127.0.0.1.other.test"]) expect(await statuses(host)).toEqual([403, 403, 200]);
  });

  test("pages of other sites can neither call it nor frame it", async () => {
    for (const headers of [
      { origin: "http://other.test" },
      { origin: "http://127.0.0.1:1" },
      { origin: "null" },
      { "sec-fetch-site": "cross-site" },
      { "sec-fetch-site": "same-site" },
    ])
      expect((await ask(`${server.url}api/v1/runs`, { body: { text: text() }, headers })).status).toBe(403);
    const own = await ask(`${server.url}api/v1/runs`, { headers: { origin: new URL(server.url).origin } });
    expect([own.json.runs, own.headers["access-control-allow-origin"]]).toEqual([[], undefined]);
    expect((await ask(server.url)).headers["content-security-policy"]).toMatch(/^default-src 'none'.*ancestors 'none'/);
  });

  test("the server's own roots still hold", async () => {
    const { json } = await ask(`${server.url}api/v1/runs`, { body: { text: text(), folder: bobs } });
    expect(json.error).toEqual({ kind: "denied", message: expect.stringMatching(/^pipeline.yaml:3:.*--root/) });
  });

  test("a server that is no gateway has no page, and as a back end is healthy until it stops", async () => {
    const [, origin] = await backEnd.printed(/metrics on (\S+)metrics\n/);
    expect((await ask(origin)).status).toBe(404);
    const services = async () => (await ask(`${server.url}api/v1/services`)).json.services;
    const own = ["gateway", "datagrabber", "preprocessing", "markers", "storage"].map((service) => ({
      service,
      addresses: [],
      healthy: true,
    }));
    const lab = { service: "preprocessing", back_end: "lab", addresses: [address] };
    expect(await services()).toMatchObject([
      ...own,
      { ...lab, healthy: true, kinds: expect.arrayContaining(["Smoothing"]) },
    ]);
    backEnd.child.kill("SIGINT");
    await backEnd.ended;
    expect(await services()).toMatchObject([
      ...own,
      { ...lab, healthy: false, error: expect.stringContaining("Cannot reach the back end preprocessing.lab") },
    ]);
  });
});
