import { parseSelectors } from "./index.js";
import { utf16le, utf8 } from "./testing/bytes.js";

const parse = (text) => parseSelectors(utf8(text), "e.csv");

test.each([",", "\t", ";"])("selectors of any length are divided at %j, and stay text", (separator) => {
  const text = "010\n\n# later\nNA| rest |1.0\nsub 03||\n1e3".replaceAll("|", separator);
  expect(parse(text)).toEqual([["010"], ["NA", "rest", "1.0"], ["sub 03"], ["1e3"]]);
});

test("a list written by PowerShell is read", () => {
  expect(parseSelectors(utf16le("\ufeffsub-01\r\nsub-02\r\n"), "e")).toEqual([["sub-01"], ["sub-02"]]);
});

test("quotes protect a separator or a leading #", () => {
  expect(parse('"a,b",c;d\n"#1"\n')).toEqual([["a,b", "c;d"], ["#1"]]);
});

test("a file without selectors is a fault, not a choice of everything", () => {
  expect(() => parse("# none\n,,\n")).toThrow(/e.csv lists no elements/);
});

test("an empty value before a filled one is a fault", () => {
  expect(() => parse("a,b\na,,1\n")).toThrow(/line 2: value 2 is empty/);
});
