import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { tableView, voxelView } from "@fornix/images";
import { readExtension } from "../read.js";
import { createDecoder, encodeMessage } from "./frames.js";

test.each([1, 7, 10_000])("messages and their arrays survive a pipe that cuts them every %i bytes", (size) => {
  const values = [0, 1, 2, 3, 4, NaN];
  const message = {
    text: "Größe",
    list: [tableView(Float64Array.from(values), [2, 3]), { image: voxelView(Float32Array.from(values), [2, 3]) }],
    none: new Float64Array(),
  };
  const bytes = Buffer.concat([...encodeMessage(message), ...encodeMessage({ last: true })]);
  const received = [];
  const decode = createDecoder((each) => received.push(each));
  for (let start = 0; start < bytes.length; start += size) decode(bytes.subarray(start, start + size));
  const [{ text, list, none }, last] = received;
  expect([text, none.shape, last]).toEqual(["Größe", [0], { last: true }]);
  expect([list[0].get(1, 0), list[1].image.get(1, 0), list[1].image.get(1, 2)]).toEqual([3, 1, NaN]);
});

test.each([
  ["no-such-python", /lab.py.*needs Python, which was not found. FORNIX_PYTHON is "no-such-python"/],
  ["/no/such/python", /lab.py.*Cannot start Python.*ENOENT/],
  ["false", /lab.py.*ended as it started.*Python 3.9 or later/],
])("FORNIX_PYTHON=%s is refused with a remedy", async (python, message) => {
  const folder = mkdtempSync(join(tmpdir(), "fornix-test-"));
  writeFileSync(join(folder, "lab.py"), "");
  process.env.FORNIX_PYTHON = python;
  await expect(readExtension("lab.py", folder)).rejects.toThrow(message);
  delete process.env.FORNIX_PYTHON;
  rmSync(folder, { recursive: true });
});
