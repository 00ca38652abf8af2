import { formatBytes, nearMatch, suggest } from "./wording.js";

test("a near match is the closest name within two edits, in any letter case", () => {
  expect(nearMatch("conn_methd", ["agg_method", "conn_method"])).toBe("conn_method");
  expect(nearMatch("bold", ["BOLD", "gold"])).toBe("BOLD");
  expect(nearMatch("abcdef", ["abcxyz"])).toBeUndefined();
});

test("without a near match, some of the known names are listed", () => {
  const known = Array.from({ length: 20 }, (_, i) => `parcel${i}`);
  expect(suggest("x", known)).toMatch(/^Choose from: parcel0, .*parcel11 and 8 more\.$/);
});

test("sizes are given in binary units", () => {
  expect([0, 1536, 600 * 2 ** 20].map(formatBytes)).toEqual(["0 bytes", "1.5 KiB", "600 MiB"]);
});

test.each([
  ["sum", "std"],
  ["4S", "WM"],
  ["min", "mean"],
  ["volume", "column"],
  ["01", "02"],
  ["x", "y"],
  ["", "a"],
])("%j is another word than %j", (written, name) => expect(nearMatch(written, [name])).toBeUndefined());

test.each([
  ["sdt", "std"],
  ["MW", "WM"],
  ["wm", "WM"],
  ["maen", "mean"],
  ["meen", "mean"],
  ["gs", "gsr"],
  ["Shaefer100x7", "Schaefer100x7"],
  ["prepocress", "preprocess"],
  ["parcelaiton", "parcellation"],
])("%j misspells %j", (written, name) => expect(nearMatch(written, [name])).toBe(name));
