import { encodeNumbers } from "./bytes.js";
import { Frame } from "./generated/fornix/v1/data.js";
import { ResultHeader, ResultKind } from "./generated/fornix/v1/result.js";
import { assembleResults, imageParts } from "./results.js";

const header = ResultHeader.create({ feature: "reho", axes: { kind: ResultKind.IMAGE }, shape: [2, 3] });
const frames = [0, 1].map((firstVolume) =>
  Frame.create({ firstVolume, volumes: 1, voxels: 3, values: encodeNumbers(Float32Array.of(1, 2, firstVolume)) }),
);

describe("an image result", () => {
  test("passes through frame by frame, without a copy", async () => {
    const received = [];
    const assembler = assembleResults((announced) => {
      received.push(announced);
      return (frame) => received.push(frame);
    });
    const sent = [header, ...frames];
    let count = 0;
    for await (const part of imageParts(header, frames)) {
      expect(assembler.add(part)).toBeUndefined();
      expect(received.at(-1)).toBe(sent[count++]);
    }
    assembler.end();
    expect(received).toHaveLength(3);
  });

  test("must have as many values as its shape", () => {
    const assembler = assembleResults(() => () => undefined);
    const addFrame = () => assembler.add({ part: { $case: "frame", frame: frames[0] } });
    assembler.add({ part: { $case: "header", header } });
    addFrame();
    expect(() => assembler.end()).toThrow("The values of reho broke off after 12 bytes.");
    addFrame();
    expect(addFrame).toThrow("no result header announced");
  });

  test("is refused by a reader of tables", () => {
    expect(() => assembleResults().add({ part: { $case: "header", header } })).toThrow("reho is an image");
  });
});
