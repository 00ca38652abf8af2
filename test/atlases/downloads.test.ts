import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { fetchToCache, obtain } from "@fornix/io/downloads";
import { seededRandom } from "@fornix/images/simulation";
import { captureProgress, damage, host, mirror, tarOf, tgzOf, zipOf } from "../support/hosts.js";
import { scratch, write } from "../support/study.js";

const progress = captureProgress();
// Every route in this file is on loopback.
beforeEach(() => void delete process.env.FORNIX_OFFLINE);

const CONTENT = "the atlas itself";
const hex = (algorithm, content) => createHash(algorithm).update(content).digest("hex");
const expected = { size: CONTENT.length, algorithm: "md5", digest: hex("md5", CONTENT) };
const cached = (path = "set/a.txt") => join(process.env.FORNIX_CACHE, "downloads", path);
const pinned = (...routes) => ({ path: "set/a.txt", expected, routes });
const unpinned = (...routes) => ({ path: "set/a.txt", routes });
const contentOf = async (download) => readFileSync(await obtain(download), "utf8");
const failureOf = (download) =>
  obtain(download).then(
    () => "it was obtained",
    (error) => error.message,
  );

describe("routes", () => {
  test("each is tried in turn until one gives the right bytes, and the next use asks nobody", async () => {
    const { url, asked } = await host({
      pointer: "/annex/objects/MD5E-s16--0.txt",
      other: CONTENT.toUpperCase(),
      cut: (response) => response.writeHead(200, { "content-length": 16 }).write("the", () => response.destroy()),
      moved: (response) => response.writeHead(302, { location: "/right" }).end(),
      right: CONTENT,
    });
    const names = ["absent", "pointer", "other", "cut", "moved", "unused"];
    const download = pinned(...names.map((name) => `${url}/${name}`));
    expect(await contentOf(download)).toBe(CONTENT);
    expect(await obtain(download)).toBe(cached());
    expect([...new Set(asked)]).toEqual([...names.slice(0, 5), "right"]);
    expect(asked.at(-1)).toBe("right");
    expect(asked.filter((name) => name !== "cut")).toHaveLength(5);
    expect(readdirSync(dirname(cached()))).toEqual(["a.txt"]);
    expect(progress()).toMatch(/Downloading a.txt from 127.0.0.1:\d+ \(16 bytes\)/);
  }, 30_000);

  test("when all fail, the error says which file to put where and what each answered, and doing so works", async () => {
    const { url } = await host({
      other: CONTENT.toUpperCase(),
      loop: (response) => response.writeHead(302, { location: "/loop" }).end(),
      local: (response) => response.writeHead(302, { location: `file://${write(scratch(), "a", CONTENT)}` }).end(),
      endless: (response) => response.write(CONTENT.repeat(9)),
    });
    const download = pinned(...["absent", "other", "loop", "local", "endless"].map((name) => `${url}/${name}`));
    const message = await failureOf(download);
    expect(message).toContain(`Download ${url}/absent and save it as ${cached()}.`);
    expect(
      message
        .split("\n")
        .slice(1)
        .map((line) => line.replace(`  ${url}/`, "")),
    ).toEqual([
      "absent: HTTP status 404",
      `other: its md5 is ${hex("md5", CONTENT.toUpperCase())}, not ${expected.digest}`,
      "loop: more than 10 redirections",
      "local: only http and https are supported, not file:",
      "endless: it has more than the limit of 16 bytes",
    ]);
    expect(readdirSync(dirname(cached()))).toEqual([]);
    write(cached(""), "set/a.txt", CONTENT);
    expect(await contentOf(download)).toBe(CONTENT);
  });

  test("mirrors come first, and offline they are all that is asked", async () => {
    const [publisher, empty, full] = [await host({ a: CONTENT }), await host(), await host({ "x/set/a.txt": CONTENT })];
    process.env.FORNIX_OFFLINE = "1";
    process.env.FORNIX_MIRROR = empty.url.replace("//", "//user:secret@");
    const message = await failureOf(pinned(`${publisher.url}/a`));
    expect(message).toContain("FORNIX_OFFLINE is set");
    expect(message).not.toContain("secret");
    process.env.FORNIX_OFFLINE = "0";
    process.env.FORNIX_MIRROR = `${empty.url}, ${full.url}/x/`;
    expect(await contentOf(pinned(`${publisher.url}/a`))).toBe(CONTENT);
    expect(publisher.asked).toEqual([]);
  });

  test("another program's copy or a mirror's folder is used in place, unless it is only a placeholder", async () => {
    const { url, asked } = await host();
    const folder = scratch();
    const existing = [write(folder, "empty", ""), write(folder, "old", "older"), write(folder, "set/a.txt", CONTENT)];
    expect(await obtain({ ...pinned(url), existing })).toBe(existing[2]);
    process.env.FORNIX_MIRROR = folder;
    expect(await obtain(pinned(url))).toBe(existing[2]);
    expect(asked).toEqual([]);
  });

  test.each([pinned, unpinned])("fetching from a mirror's folder fills the cache (%p)", async (download) => {
    const { url } = await host();
    process.env.FORNIX_MIRROR = scratch();
    chmodSync(write(process.env.FORNIX_MIRROR, "set/a.txt", CONTENT), 0o444);
    expect(await fetchToCache(download(url))).toBe(cached());
    delete process.env.FORNIX_MIRROR;
    expect(await contentOf(download(url))).toBe(CONTENT);
  });

  test("the proxy of HTTP_PROXY is used, except for the hosts of NO_PROXY", async () => {
    const origin = await host({ a: "direct" });
    const proxy = await host({ [`${origin.url}/a`]: "by proxy" });
    process.env.HTTP_PROXY = proxy.url;
    expect(await contentOf(unpinned(`${origin.url}/a`))).toBe("by proxy");
    process.env.NO_PROXY = "example.invalid, 127.0.0.1";
    expect(await contentOf({ path: "b", routes: [`${origin.url}/a`] })).toBe("direct");
  });

  test("an https address is asked for through a tunnel in HTTPS_PROXY", async () => {
    const [origin, proxy] = [await host(), await host()];
    const tunnels = [];
    proxy.server.on("connect", (request, socket) => {
      tunnels.push(request.url);
      socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    });
    process.env.https_proxy = proxy.url.replace("http://", "");
    expect(await failureOf(pinned(`${origin.url.replace("http", "https")}/a`))).toMatch(/403.*through the proxy/);
    expect(tunnels).toEqual([origin.url.replace("http://", "")]);
  });

  test("cancelling ends a download and leaves nothing behind", async () => {
    const cancellation = new AbortController();
    const { url } = await host({ a: (response) => response.write("the", () => cancellation.abort()) });
    await expect(obtain(pinned(`${url}/a`), cancellation.signal)).rejects.toMatchObject({ name: "AbortError" });
    expect(readdirSync(dirname(cached()))).toEqual([]);
  });
});

describe("the cache", () => {
  test("a damaged copy is downloaded again", async () => {
    const { url } = await host({ a: CONTENT });
    write(cached(""), "set/a.txt", CONTENT.replace("a", "e"));
    expect(await contentOf(pinned(`${url}/a`))).toBe(CONTENT);
  });

  test("a digest that is not known is recorded, and a file that later differs is refused", async () => {
    const { url, files } = await host({ page: "<!DOCTYPE html><p>Please log in", a: CONTENT });
    const download = unpinned(`${url}/page`, `${url}/a`);
    expect(await contentOf(download)).toBe(CONTENT);
    expect(readFileSync(`${cached()}.sha256`, "utf8")).toBe(`${hex("sha256", CONTENT)}  a.txt\n`);
    rmSync(cached());
    files.a = "a new edition";
    expect(await failureOf(download)).toContain(`to accept it, delete ${cached()}.sha256`);
    rmSync(`${cached()}.sha256`);
    expect(await contentOf(download)).toBe("a new edition");
  });

  test("many jobs that want one file download it once", async () => {
    const { url, asked } = await host({ a: (response) => setTimeout(() => response.end(CONTENT), 150) });
    const jobs = Array.from({ length: 12 }, () => contentOf(pinned(`${url}/a`)));
    expect(new Set(await Promise.all(jobs))).toEqual(new Set([CONTENT]));
    expect(asked).toEqual(["a"]);
  });

  test("a job that died while downloading holds nobody up", async () => {
    const { url } = await host({ a: CONTENT });
    mkdirSync(`${cached()}.lock`, { recursive: true });
    utimesSync(`${cached()}.lock`, 1, 1);
    expect(await contentOf(pinned(`${url}/a`))).toBe(CONTENT);
    expect(existsSync(`${cached()}.lock`)).toBe(false);
  });

  test("a cache that cannot be written is named", async () => {
    const { url } = await host({ a: CONTENT });
    process.env.FORNIX_CACHE = write(scratch(), "a-file", "");
    expect(await failureOf(pinned(`${url}/a`))).toContain(`Cannot write ${cached()}`);
  });
});

describe("archives", () => {
  const MEMBERS = { "top/data.txt": "another", "top/in/a.txt": CONTENT, "top/z": "last" };
  const inArchive = (url, member = "in/a.txt") => ({
    path: `set/${member}`,
    routes: [{ archive: { path: "set/archive", routes: [`${url}/set/archive`] }, member }],
  });

  test.each([zipOf, tarOf, tgzOf])("members are taken from one download (%p)", async (pack) => {
    const { url, asked } = await host({ "set/archive": await pack(MEMBERS) });
    expect(await contentOf(inArchive(url, "a.txt"))).toBe(CONTENT);
    expect(await contentOf(inArchive(url, "top/z"))).toBe("last");
    expect(await failureOf(inArchive(url, "b.txt"))).toContain("the archive holds no file b.txt");
    expect(asked).toEqual(["set/archive"]);
  });

  test("offline, the error asks for the archive, which a mirror may also hold", async () => {
    const { url, files } = await mirror({});
    process.env.FORNIX_OFFLINE = "1";
    expect(await failureOf(inArchive(url))).toContain(`and save it as ${cached("set/archive")}.`);
    files["set/archive"] = zipOf(MEMBERS);
    expect(await contentOf(inArchive(url))).toBe(CONTENT);
  });

  test("no member is written where it asks to be, and links are not followed", async () => {
    const secret = write(scratch(), "secret", "private");
    const members = { "../../escaped": "x", "in/a.txt": { type: "symlink", linkname: secret }, z: "last" };
    const { url } = await host({ "set/archive": await tgzOf(members) });
    expect(await failureOf(inArchive(url))).toContain("holds no file");
    expect(await contentOf(inArchive(url, "z"))).toBe("last");
    expect(readdirSync(process.env.FORNIX_CACHE, { recursive: true }).join()).not.toContain("escaped");
  });

  async function tarClaiming(size) {
    const bytes = await tarOf({ "in/a.txt": CONTENT });
    bytes.write(size.toString(8).padStart(11, "0"), 124);
    const sum = bytes
      .fill(" ", 148, 156)
      .subarray(0, 512)
      .reduce((total, byte) => total + byte, 0);
    bytes.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
    return bytes;
  }
  const crowdedTar = async () => gzipSync(Buffer.concat(Array(20_001).fill((await tarOf({ a: "" })).subarray(0, 512))));

  test.each([
    ["a huge member in a zip", () => zipOf(MEMBERS, { size: 2 ** 31 }), "more than the limit of 1 GiB"],
    ["a huge member in a tar", () => tarClaiming(2 ** 31), "more than the limit of 1 GiB"],
    ["a member larger than it says", () => zipOf(MEMBERS, { size: 3 }), "cannot be unpacked"],
    ["too many members in a zip", () => zipOf(MEMBERS, { members: 20_001 }), "limit of 20000 members"],
    ["too many members in a tar", crowdedTar, "limit of 20000 members"],
  ])("%s is refused", async (_, make, message) => {
    const { url } = await host({ "set/archive": await make() });
    expect(await failureOf(inArchive(url))).toContain(message);
    expect(readdirSync(cached("set/in"))).toEqual([]);
  });

  test.each([zipOf, tgzOf])("a damaged archive gives the right member or a named error (%p)", async (pack) => {
    const [{ url }, random, whole] = [await host(), seededRandom(5), await pack(MEMBERS)];
    const outcomes = new Set();
    for (let i = 0; i < 60; i++) {
      process.env.FORNIX_CACHE = scratch();
      write(cached(""), "set/archive", damage(whole, random));
      outcomes.add(await contentOf(inArchive(url)).catch((error) => error.kind));
    }
    outcomes.delete(CONTENT);
    expect(outcomes).toEqual(new Set(["bad-input"]));
  });
});
