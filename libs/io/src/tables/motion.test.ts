import { parseConfounds } from "./index.js";
import { utf8 } from "./testing/bytes.js";

const NAMES = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"];

function lastRow(text, format = "spm") {
  const table = parseConfounds(utf8(text), "m.txt", format);
  return NAMES.map((name) => table.numbers(name)[1]);
}

test.each([
  ["spm", "1 2 3 4 5 6", [1, 2, 3, 4, 5, 6]],
  ["fsl", "4 5 6 1 2 3", [1, 2, 3, 4, 5, 6]],
  ["afni", "45 180 90 3 1 2", [1, 2, 3, Math.PI, Math.PI / 2, Math.PI / 4]],
  ["hcp", "1 2 3 180 90 45 9 9 9 9 9 9", [1, 2, 3, Math.PI, Math.PI / 2, Math.PI / 4]],
])("%s's columns come in millimetres and radians", (format, row, expected) => {
  expect(lastRow(`${row.replace(/\d+/g, "0")}\n${row}\n`, format)).toEqual(expected);
});

test.each([
  "# 3dvolreg\r\n   0 0 0 0 0 0  \r\n   1.5e+00\t2 3 4 5 6  \r\n",
  "Motion, run 1\n0;0;0;0;0;0\n1,5;2;3;4;5;6\n",
  "0,0 0,0 0,0 0,0 0,0 0,0\n1,5 2,0 3,0 4,0 5,0 6,0\n",
  "0,0,0,0,0,0\n1.5,2,3,4,5,6\n",
  '"1" 0 0 0 0 0 0\n"2" 1.5 2 3 4 5 6\n',
  "0,0,0,0,0,0,0\n1,1.5,2,3,4,5,6\n",
])("%j is the same motion", (text) => {
  expect(lastRow(text)).toEqual([1.5, 2, 3, 4, 5, 6]);
});

test.each([
  ["", /no rows of numbers/],
  ["0 0 0 0 0 0 0 0 0\n1 1 2 3 4 5 6 7 7\n", /have 9 cells, but `format: spm` has 6/],
  ["0 0 0 0 0 0\n1 2 3\n", /line 2: this row has 3 cells/],
  ["0 0 0\n1 2 3 4 5 6\n", /line 1: this row has 3 cells/],
  ["rx ry rz x y z\n0 0 0 0 0 0\n", /line 1: this looks like a header/],
  ["0 0 0 0 0 0\n1 2 x 4 5 6\n", /line 2: column "trans_z" holds "x"/],
])("%j is refused with the cause", (text, message) => {
  expect(() => lastRow(text)).toThrow(message);
});
