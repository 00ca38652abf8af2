import { parseEvents } from "./events.js";
import { raw, utf16le, utf8 } from "./testing/bytes.js";

const parse = (text, encode = utf8) => parseEvents(encode(text), "e.tsv");
const HEADER = "onset\tduration\ttrial_type\tmodulation\n";

test.each([
  [`${HEADER}10.5\t0\tgo left\t2\n4\tn/a\tn/a\tn/a\n-2\t1.5\tHäuser\t1\n`, utf8],
  ["Run 1\r\nTrial Type;Onset;Duration;Modulation\r\nHäuser;-2;1,5;1\r\n\r\ngo left;10,5;0;2\r\n;4;;\r\n", raw],
  [
    '\ufeff"","onset","duration","trialType","modulation"\n"1",10.5,0,"go left",2\n"2",-2,1.5,"Ha\u0308user",1\n',
    utf16le,
  ],
])("reads the same events from spelling %#", (text, encode) => {
  expect(parse(text, encode)).toMatchObject({
    events: [
      { onset: -2, duration: 1.5, type: "Häuser", modulation: 1 },
      { onset: 10.5, duration: 0, type: "go left", modulation: 2 },
    ],
    warnings: [],
  });
});

test.each([
  [`${HEADER}1\t1\ta\t1\n2\tn/a\tb\t1`, /^e.tsv, line 3: this "b" has no duration.*0 for an instant/],
  [`${HEADER}1\t-1\ta\t1`, /^e.tsv, line 2: .*negative duration -1/],
  [`${HEADER}n/a\t1\ta\t1`, /^e.tsv, line 2: .*no onset/],
  [`${HEADER}1\t1\ta\tn/a`, /^e.tsv, line 2: .*no modulation. Write 1/],
  [`${HEADER}0:12\t1\ta\t1`, /^e.tsv, line 2: column "onset" holds "0:12"/],
  [`${HEADER}1\t1\tn/a\t1`, /^e.tsv has no event with a trial_type/],
  ["onset\tduration\tcondition\n1\t1\ta", /^e.tsv, line 1: .*no column "trial_type".*only onset, duration, condition/],
  ["onsets\tduration\ttrial_type\n1\t1\ta", /no column "onset", though it has "onsets"/],
])("refuses table %#", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test("warns of types that may not be what was meant", () => {
  const { events, warnings } = parse(`${HEADER}1\t1\tFace\t1\n2\t1\tface\t1\n3\t1\tNA\t1`);
  expect(events.map(({ type }) => type)).toEqual(["Face", "face"]);
  expect(warnings).toEqual([
    expect.stringContaining('"NA" are left out'),
    expect.stringContaining('"Face" and "face"'),
  ]);
});
