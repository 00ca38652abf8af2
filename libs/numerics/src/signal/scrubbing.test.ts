import { keptVolumes } from "./scrubbing.js";

const flags = (pattern) => [...pattern].map((mark) => mark === "x");

test("flagged volumes go, and their neighbours stay", () => {
  expect(keptVolumes(flags("x.xx..x."), 0)).toEqual([1, 4, 5, 7]);
  expect(keptVolumes(flags("xxx"), 0)).toEqual([]);
});

test("runs shorter than the shortest go too, at the start and the end as well", () => {
  expect(keptVolumes(flags("..x...x..x....x."), 3)).toEqual([3, 4, 5, 10, 11, 12, 13]);
});

test("with nothing flagged every volume is kept, even in a short series", () => {
  expect(keptVolumes(flags("..."), 5)).toEqual([0, 1, 2]);
});
