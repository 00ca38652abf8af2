import { parseCoordinates } from "./index.js";
import { utf8 } from "./testing/bytes.js";

const parse = (text) => parseCoordinates(utf8(text), "p.txt");
const points = [
  [0, -52, 18],
  [-46.5, -68, 32],
];

test.each([
  "0\t-52\t18\tPCC\n-46.5\t-68\t32\tLeft angular\n",
  "0 -52 18 PCC\n-46.5  -68 32 Left angular\n",
  "x y z name\n0 -52 18 PCC\n-46.5 -68 32 Left angular\n",
  "Seeds from 2011\nName;Z;Y;X;radius\nPCC;18;-52;0;5\nLeft angular;32;−68;-46,5;5\n",
  "PCC,0,-52,18\nLeft angular,-46.5,-68,32\n",
  "seed,MNI_x,y (mm),z.mni\nPCC,0,-52,18\nLeft angular,-46.5,-68,32\n",
  "R,A,S,label\n0,-52,18,PCC\n-46.5,-68,32,Left angular\n",
  "0\t-52\t18\tPCC\tdefault\n-46.5\t-68\t32\tLeft angular\tdefault\n",
  "ROI Label,ROI Name,R,A,S\n1,PCC,0,-52,18\n2,Left angular,-46.5,-68,32\n",
  "label,l,p,s\nPCC,0,52,18\nLeft angular,46.5,68,32\n",
  "number,x,y,z,name,network\n1,0,-52,18,PCC,default\n2,-46.5,-68,32,Left angular,default\n",
  "label,region,centroid_x,centroid_y,centroid_z\nR,PCC,0,-52,18\nL,Left angular,-46.5,-68,32\n",
  'Region;MNI (X,Y,Z)\nPCC;[0, -52, 18]\nLeft angular;"[-46.5, -68, 32]"\n',
  '"x" "y" "z" "name"\n"1" 0 -52 18 "PCC"\n"2" -46.5 -68 32 "Left angular"\n',
  '"seed"\t"x"\t"y"\t"z"\n"1"\t"PCC"\t0\t-52\t18\n"2"\t"Left angular"\t-46.5\t-68\t32\n',
  '"1" 0 -52 18 "PCC"\n"2" -46.5 -68 32 "Left angular"\n',
  "1\tPCC\t0\t-52\t18\n2\tLeft angular\t-46.5\t-68\t32\n",
  "0\t-52\t18\tR\tPCC\n-46.5\t-68\t32\tL\tLeft angular\n",
  "0\t-52\t18\t1\t2\tPCC\n-46.5\t-68\t32\t1\t2\tLeft angular\n",
])("%j has two named points", (text) => {
  expect(parse(text)).toEqual({ points, names: ["PCC", "Left angular"] });
});

test.each([
  "0 -52 18\n-46.5 -68 32",
  "0,0 -52,0 18,0\n-46,5 -68,0 32,0",
  "0,-52,18,\n-46.5,-68,32,\n",
  "# z y x\n18 -52 0\n32 -68 -46.5\n",
  ",x,y,z\n0,0,-52,18\n1,-46.5,-68,32\n",
  "x,y,z,radius\n0,-52,18,5\n-46.5,-68,32,5\n",
  "x,y,z,radius,note\n0,-52,18,5,\n-46.5,-68,32,5,check\n",
  "x,y,z,hemisphere\n0,-52,18,R\n-46.5,-68,32,L\n",
  "x y z radius(mm) netWorkbenchLabel netName\n0 -52 18 5 1 Default\n-46.5 -68 32 4 1 Default\n",
  "ParcelID,Hem,Surface area (mm2),Centroid (MNI),Community\n1,R,14.5,0 -52 18,Default\n2,L,37.2,-46.5 -68 32,None\n",
  '"x" "y" "z"\n"1" 0 -52 18\n"2" -46.5 -68 32\n',
])("%j has two points without names", (text) => {
  expect(parse(text)).toEqual({ points, names: undefined });
});

test("a single point may have a title", () => {
  expect(parse("My seed\n0,-52,18\n").points).toEqual([points[0]]);
});

test("numbers may be names, and stay as written", () => {
  expect(parse("0\t-52\t18\t007\n-46.5\t-68\t32\t12\n")).toEqual({ points, names: ["007", "12"] });
});

test.each([
  ["no points", "x,y,z\n", /p.txt has no points/],
  ["two columns", "1,2\n3,4\n", /line 1: z is missing/],
  ["a missing value", "1,2,3\n4,n/a,6\n", /line 2: y is missing/],
  ["a first row of missing values", "n/a,n/a,n/a\n4,5,6\n", /line 1: x is missing/],
  ["a mistyped first point", "O\t-52\t18\n4\t5\t6\n", /line 1: column "x" holds "O"/],
  ["units in the first point", "1mm,2mm,3mm\n4,5,6\n", /line 1: column "x" holds "1mm"/],
  ["a name for only some points", "1\t2\t3\tA\n4\t5\t6\n", /line 2: the name is missing/],
  ["row numbers first", "1\t0\t-52\t18\n2\t-46\t-68\t32\n", /not clear which are x, y and z/],
  ["row numbers and names", "1\t0\t-52\t18\tA\n2\t-46\t-68\t32\tB\n", /not clear which/],
  ["decimal commas among commas", "0,-52,18\n-46,5,-68,32\n", /line 2: .*decimal commas/],
  ["a decimal comma in every row", "-46,5,-68,32\n50,5,-62,18\n", /Decimal commas/],
  ["decimal commas under a header", "x,y,z\n-46,5,-68,32\n", /line 2: .*decimal commas/],
  ["axes in another order and other words", "pos_z,pos_y,pos_x\n1,2,3\n", /line 1: .*which columns are the axes/],
  ["a point for each side", "name;lh.MNI;rh.MNI\nA;-5, 1, 2;5, 1, 2\n", /under "lh.MNI" or "rh.MNI"/],
  ["a point cut short", "name,MNI\nA,1 2 3\nB,1 2\n", /line 3: "1 2" is not x, y and z/],
  ["an axis twice", "x,y,z,MNI_x\n1,2,3,4\n", /columns 1 and 4/],
])("a file with %s is refused with the cause", (_, text, message) => {
  expect(() => parse(text)).toThrow(message);
});
