import { parseParticipants } from "./participants.js";

function read(text, encoding: BufferEncoding = "utf8") {
  const { ids, columns } = parseParticipants(Buffer.from(text, encoding), "p.tsv");
  return { ids, ...Object.fromEntries(columns.map(({ name, values }) => [name, Array.from(values)])) };
}

test.each([
  ["participant_id\tage\tsite\n01\t21.5\tNew York\n02\tn/a\tJülich\n", "utf8"],
  ["\uFEFFCohort\r\n\r\nage;Participant ID;site\r\n21,5;01;New York\r\n;02;Jülich\r\n;;\r\n", "utf16le"],
  ['"subject","age","site"\n"01",21.5,"New York"\n"02",NA,"Jülich"', "latin1"],
])("%j in %s is the same table", (text, encoding: BufferEncoding) => {
  expect(read(text, encoding)).toEqual({ ids: ["01", "02"], age: [21.5, NaN], site: ["New York", "Jülich"] });
});

test.each([
  '"participant_id"\t"age"\t"sex"\n"1"\t"sub-2"\t61\t"M"\n"2"\t"sub-1"\t25\t"F"\n',
  '"participant_id" "age" "sex"\n"14" "sub-2" 61 "M"\n"9" "sub-1" 25 "F"\n',
  '"","participant_id","age","sex"\n"1","sub-2",61,"M"\n"2","sub-1",25,"F"\n',
  "participant_id,age,sex\n2,sub-2,61,M\n1,sub-1,25,F\n",
  "participant_id\tage\tsex\nsub-2\tsub-2\t61\tM\nsub-1\tsub-1\t25\tF\n",
])("R's row names in %j shift no column", (text) => {
  expect(read(text)).toEqual({ ids: ["sub-2", "sub-1"], age: [61, 25], sex: ["M", "F"] });
});

test("ids alone are a table", () =>
  expect(read("participant_id\nsub-a\nsub-b\n")).toEqual({ ids: ["sub-a", "sub-b"] }));

test("what only looks like a number, or like a missing value, stays as written", () => {
  const text = "participant_id\tzip\tpay\tregion\tuid\na\t01234\t1,500\tNA\t12345678901234567\nb\t5\t7\tEU\tn/a\n";
  expect(read(text)).toMatchObject({
    zip: ["01234", "5"],
    pay: ["1,500", "7"],
    region: ["NA", "EU"],
    uid: ["12345678901234567", NaN],
  });
});

test.each([
  ["name\tage\na\t1\n", "has no column participant_id"],
  ["participant_id\tage\tsex\nb\t102\t61\tM\na\t101\t25\tF\n", 'is either "b", with an unnamed last column, or "102"'],
  ["participant_id\tage\tsex\n4\t102\t61\tM\n9\t101\t25\tF\n", 'is either "4", with an unnamed last column, or "102"'],
  ["participant_id\tage\tsex\n4\t102\t61\tM\n9\t101\t25\t\n", "every row has one cell more than the header"],
  ["participant_id\tage\n", "lists no participants"],
  ["participant_id\tage\na\t1\n\t2\n", "line 3: the participant's id is missing"],
  ["participant_id,age\na,1\nb,2,5\n", "line 3: this row has 3 cells"],
])("%j is refused", (text, message) => expect(() => read(text)).toThrow(message));
