import { parseLabels, chooseLabels } from "./index.js";
import { utf8 } from "./testing/bytes.js";

/** The names that an atlas with these values gets. */
function namesFor(values, text) {
  const read = chooseLabels(parseLabels(utf8(text), "l.txt", "parcellation"), values, "l.txt");
  if (read.kind === "names") return read.names;
  return values.map((value) => read.labels.find((label) => label.value === value)?.name);
}

const elements = (label) => label(9, "Pole_R") + label(4, "Insula_L");

test.each([
  ["AAL's code, name and value", "PD\tPole_R\t9\nIG\tInsula_L\t4\n"],
  ["the same between spaces", "PD Pole_R 9\nIG Insula_L 4\n"],
  ["MRIcron's number, name and value", "1 Pole_R 9\n2 Insula_L 4\n"],
  ["the same for an atlas of the numbers", "9 Pole_R 2001\n4 Insula_L 2002\n"],
  ["the value after the name", "Pole_R,9\nInsula_L,4\n"],
  ["the value after the name and a space", "Pole_R 9\nInsula_L 4\n"],
  ["the same under a header", "Region-name Gray-level\nPole_R 9\nInsula_L 4\n"],
  ["a name, a value and a colour", "Pole_R 9 4 0 0 255\nInsula_L 4 9 0 0 255\n"],
  ["a colour that happens to fit", "9 Pole_R 4 0 0 0\n4 Insula_L 9 0 0 0\n"],
  ["two numbers before the name", "1 9 Pole_R\n2 4 Insula_L\n"],
  ["Workbench's two lines", "Pole_R\n9 0 118 14 255\nInsula_L\n4 0 118 14 255\n"],
  ["MRtrix's repeats", "0 ??? Unknown 0 0 0 0\n4 Insula_L a 9 9 9 255\n4 Insula_L b 9 9 9 255\n9 Pole_R c 1 1 1 255\n"],
  ["HCP-MMP's columns", "regionName,regionLongName,LR,regionID,Cortex_ID\nPole_R,A_R,R,9,6\nInsula_L,B_L,L,4,6\n"],
  ["CAT12's columns", "ROIid;ROIname;Vgm;ROIcolor\n4;Insula_L;1.5;0 1 2\n9;Pole_R;2;3 4 5\n"],
  ["AICHA's columns", "nom_l\tnom_s\tcolor\tvol_vox\nPole_R\tP\t9\t120\nInsula_L\tI\t4\t96\n"],
  ["Gordon's columns", "ParcelID,Hem,Area,Centroid (MNI),Community\n4,L,1.5,-1 2 3,Insula_L\n9,R,2,1 2 3,Pole_R\n"],
  ["a column of sides", "4\tlh\tInsula_L\n9\trh\tPole_R\n"],
  ["a column of sides headed as names", "index,name,area\n4,L,Insula_L\n9,R,Pole_R\n"],
  ["numbers headed as labels", "label,region\n9,Pole_R\n4,Insula_L\n"],
  ["pandas' row numbers", ",id,label\n0,9,Pole_R\n1,4,Insula_L\n"],
  ["R's row names", '"index" "name"\n"1" 9 "Pole_R"\n"2" 4 "Insula_L"\n'],
  ["R's row names without quotes", "name\tindex\n1\tPole_R\t9\n2\tInsula_L\t4\n"],
  ["R's row names that fit too", '"id" "label"\n"4" 9 "Pole_R"\n"9" 4 "Insula_L"\n'],
  ["R's row names and no header", '"4" 9 "Pole_R"\n"9" 4 "Insula_L"\n'],
  ["R's named vector", '"","x"\n"Pole_R",9\n"Insula_L",4\n'],
  ["R's row names and no values", '"network"\t"name"\n"1"\t"Salience"\t"Insula_L"\n"2"\t"Limbic"\t"Pole_R"\n'],
  ["the same between spaces", '"network" "name"\n"1" "Salience" "Insula_L"\n"2" "Limbic" "Pole_R"\n'],
  ["values in a last column without a name", "id\tname\n1\tPole_R\t9\n2\tInsula_L\t4\n"],
  ["two columns that agree", "4 Insula_L 4\n9 Pole_R 9\n"],
  ["no values", "name\tnetwork\tx\ty\tz\nInsula_L\tSalience\t9\t0\t0\nPole_R\tLimbic\t4\t0\t0\n"],
  [
    "SPM's XML",
    `<atlas><data>${elements((v, name) => `<label><index>${v}</index><name>${name}</name></label>`)}</data></atlas>`,
  ],
  [
    "Neuromorphometrics' XML",
    `<LabelList>${elements((v, name) => `<Label><Name>${name}</Name><Number>${v}</Number></Label>`)}</LabelList>`,
  ],
])("a file with %s names each value rightly", (_, text) => {
  expect(namesFor([4, 9], text)).toEqual(["Insula_L", "Pole_R"]);
});

test("a row with a value for each side names both", () => {
  const text = "Lobe,Name,Label ID.L,Label ID.R\nFrontal,SFG,1,2\n,MFG,3,4\n";
  expect(namesFor([1, 2, 3, 4], text)).toEqual(["SFG_L", "SFG_R", "MFG_L", "MFG_R"]);
});

test("a side stays in a name that starts with it, and may name half of a brain", () => {
  expect(namesFor([1, 2], "1 Left pole\n2 Right pole\n")).toEqual(["Left pole", "Right pole"]);
  expect(namesFor([1, 2], "index,name\n1,L\n2,R\n")).toEqual(["L", "R"]);
  expect(namesFor([1, 2], "Left pole 2\nRight pole 1\n")).toEqual(["Right pole", "Left pole"]);
});

test.each([
  "Area 4\nArea 17\n",
  "Network 1\nNetwork 2\n",
  "Motor 4\nVisual 17\n",
  "Left 1\nLeft 2\n",
  "Area 4 left\nArea 6 left\n",
])("the numbers of %j are parts of names", (text) => {
  expect(namesFor([1, 2], text)).toEqual(text.trim().split("\n"));
  expect(parseLabels(utf8(text), "l.txt", "maps")).toEqual({ kind: "names", names: text.trim().split("\n") });
});

test.each([
  ["1,Pole,2\n2,Insula,1\n", /in column 1, 1 is "Pole"; with the values in column 3, 1 is "Insula"/],
  ["rank,id,label\n1,2,Pole\n2,1,Insula\n", /the column "rank", 1 is "Pole"; .* the column "id", 1 is "Insula"/],
  ["Network 2\nNetwork 1\n", /in column 2, 1 is "Network"; with each line as a name, in order, 1 is "Network 2"/],
])("%j fits in two ways, and both are named", (text, message) => {
  expect(() => namesFor([1, 2], text)).toThrow(message);
  expect(() => parseLabels(utf8(text), "l.txt", "maps")).toThrow(message);
});

test("a table that lacks a value is not paired by position instead", () => {
  expect(namesFor([10, 20, 30], "Motor 10\nVisual 30\nPole 21\n")).toEqual(["Motor", undefined, "Visual"]);
  expect(namesFor([1, 2], "Motor,10\nVisual,30\n")).toEqual([undefined, undefined]);
});

test.each(["name,grey\nA,3\nB,1\nC,2x\n", "A,3,a\nB,1,b\nC,2x,c\n", "no,name,id\n1,A,3\n2,B,1\n3,C,2x\n"])(
  "the mistyped value in %j is reported, though another pairing would fit",
  (text) => {
    expect(() => namesFor([1, 2, 3], text)).toThrow(/the value "2x" is not a whole number/);
  },
);

test("DiFuMo's dictionary names its maps", () => {
  const text = "Component,Difumo_names,Yeo_networks7,GM,WM\n2,Pole,Vis,0.7,0.3\n1,Insula left,Vis,0.5,0.5\n";
  expect(parseLabels(utf8(text), "l.csv", "maps")).toEqual({ kind: "names", names: ["Insula left", "Pole"] });
});
