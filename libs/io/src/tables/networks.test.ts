import { parseNetworks } from "./networks.js";

const parse = (text, encoding = "utf8") =>
  parseNetworks(Buffer.from(text, encoding), "n.tsv").rows.map(({ region, network }) => [region, network]);

test.each([
  ["region\tnetwork\nLeft pole\tVis\n2\tVis\nPu\tn/a\n", "utf8"],
  ['My networks\r\n\r\nNetwork;Colour;REGION\r\nVis;red;"Left pole"\r\nVIS;red;2\r\nNA;;Pu\r\n', "utf8"],
  ["\ufeff# region,network\nLeft pole,Vis\n2,Vis\n2,Vis\nPu,#N/A", "utf16le"],
])("%j is read", (text, encoding) => {
  expect(parse(text, encoding)).toEqual([
    ["Left pole", "Vis"],
    ["2", "Vis"],
    ["Pu", undefined],
  ]);
});

test.each([
  ["a,Vis\nb,Vis\n", "no header with the columns region and network"],
  ["region,network\n", "lists no regions"],
  ["region,network\na,Vis\nb,\n", /line 3.*has no network/],
  ["region,network\na,Vis\na,Cont\n", /lines 2 and 3.*two networks/],
])("%j is refused", (text, message) => expect(() => parse(text)).toThrow(message));
