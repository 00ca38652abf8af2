import { createHash } from "node:crypto";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { elementName, RunOptions, VERSION } from "@fornix/contracts";
import { writeMethods, provenanceToJson, provenanceToProv, provenanceToText, readProvenance } from "@fornix/provenance";
import { recompute } from "@fornix/client";
import { CALL, embedded, readStore } from "../support/embedded.js";
import { scratch, write, writeImage } from "../support/study.js";
import { shiftBy, TRANSFORMS, watchedStudy } from "../support/upkeep.js";

const digestOf = (path) => createHash("sha256").update(readFileSync(path)).digest("hex");
const { gateway } = embedded();
const MEAN = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };

describe("provenance", () => {
  const { call, pipeline, folder } = watchedStudy({ volumes: 60 });
  const read = (query = {}) => readProvenance(gateway, { path: join(folder, "out/features.hdf5"), ...query }, CALL);
  const preprocess = [
    { kind: "TemporalSlicer", start: 4 },
    { kind: "fMRIPrepConfoundRemover", strategy: { motion: "full", scrubbing: true }, low_pass: 0.2 },
  ];
  beforeAll(async () => {
    await call("run", pipeline({ preprocess }));
    await call(
      "run",
      pipeline({ preprocess, markers: [MEAN, { kind: "ReHoParcels", name: "r", parcellation: "Slabs" }] }),
    );
  });

  test("gives a result the run that made it: pipeline, steps, digests, versions and times", async () => {
    const { runs, elements } = JSON.parse(
      JSON.stringify(provenanceToJson(await read({ features: ["BOLD_m_aggregation"] }))),
    );
    expect(runs).toMatchObject([
      {
        pipeline: expect.not.stringContaining("ReHo"),
        software: { fornix: VERSION, node: process.versions.node },
        recipes: [{ regions: [{ name: "Slabs", sha256: [digestOf(join(folder, "slabs.nii.gz"))] }] }],
      },
    ]);
    const file = (name) => [{ sha256: digestOf(join(folder, "study/sub-02", name)) }];
    expect(elements[1]).toMatchObject({
      element: { subject: "sub-02" },
      run: runs[0].id,
      seconds: { computing: expect.any(Number) },
      inputs: [
        { item: "BOLD", files: file("bold.nii.gz") },
        { item: "BOLD.confounds", files: file("confounds.tsv") },
      ],
      steps: preprocess.map(({ kind }) => ({
        kind,
        back_end: "builtin",
        version: VERSION,
        seconds: expect.any(Number),
      })),
    });
    expect(elements[1].steps[1].facts.regressors).toHaveLength(24);
  });

  test("tells people the same", async () => {
    const text = [...provenanceToText(await read())].join("\n");
    for (const fact of [
      digestOf(join(folder, "study/sub-01/bold.nii.gz")),
      "Step 1 on BOLD: TemporalSlicer (back end builtin",
      "kind: ReHoParcels",
    ])
      expect(text).toContain(fact);
  });

  test("as PROV, derives each result from its own element's files, through nodes that all exist", async () => {
    const { prefix, entity, activity, agent, ...relations } = JSON.parse(
      JSON.stringify(provenanceToProv(await read())),
    );
    const mentioned = JSON.stringify(relations).match(/fornix:[a-z]+-[0-9a-f]+/g);
    expect([Object.keys(prefix), new Set(mentioned)]).toEqual([
      ["fornix"],
      new Set(Object.keys({ ...entity, ...activity, ...agent })),
    ]);
    const sources = Object.values<object>(relations.wasDerivedFrom)
      .filter((each) => entity[each["prov:generatedEntity"]]["prov:label"] === "BOLD_r_reho of sub-02")
      .map((each) => entity[each["prov:usedEntity"]]);
    expect(sources.map((each) => each["prov:location"] ?? each["prov:label"])).toEqual([
      join(folder, "study/sub-02/bold.nii.gz"),
      join(folder, "study/sub-02/confounds.tsv"),
      "Slabs",
    ]);
  });

  test("as a methods paragraph, has every step in order, and lists exactly the sources that it cites", async () => {
    const { paragraph, references } = writeMethods(await read());
    expect(paragraph).toMatch(
      /^Features were extracted for 2 subjects with fornix .* kept from 4 s .* low-pass filtered \(0.2 Hz.* above 0.5 mm .* Regional homogeneity/,
    );
    const cited = [...paragraph.matchAll(/\(([^()]+), (\d{4})\)/g)].map(([, authors, year]) => `${authors} (${year})`);
    expect(references.map((each) => each.match(/^.*?\(\d{4}\)/)[0])).toEqual(cited.sort());
    expect(cited).toEqual([
      "Lindquist et al. (2019)",
      "Power et al. (2012)",
      "Satterthwaite et al. (2013)",
      "Zang et al. (2004)",
    ]);
  });
});

describe("rerun", () => {
  /** Runs, and leaves only the store and the data, each in another place. */
  async function published(runs) {
    const { call, pipeline, folder } = watchedStudy({ bold: (i) => i });
    writeImage(folder, "top.nii.gz", (i) => Number(i > 0));
    write(folder, "shift.txt", shiftBy(2));
    for (const [parts, elements] of runs) await call("run", pipeline(parts), { elements });
    const [store, data] = [join(scratch(), "paper.hdf5"), scratch()];
    cpSync(join(folder, "out/features.hdf5"), store);
    cpSync(join(folder, "study"), data, { recursive: true });
    rmSync(folder, { recursive: true });
    async function rerun({ tolerance = 0, original = (same) => same } = {}) {
      const before = digestOf(store);
      const output = join(scratch(), "again.hdf5");
      const stored = original(await readProvenance(gateway, { path: store, withFiles: true }, CALL));
      const found = await recompute(stored, {
        gateway,
        call: CALL,
        store,
        output,
        datadirs: [data],
        options: RunOptions.create(),
        async follow(responses) {
          const outcomes = [];
          for await (const { event } of responses) if (event.event.outcome) outcomes.push(event.event.outcome);
          return { outcomes };
        },
        tolerance,
      });
      expect(digestOf(store)).toBe(before);
      return {
        output,
        found: found.map(({ element, kind, message }) => `${elementName(element)} ${kind}: ${message}`),
      };
    }
    return { store, data, rerun };
  }

  test("makes each result again by the pipeline that made it, with the user's regions and transforms from the store", async () => {
    const register = { masks: [{ name: "Top", path: "top.nii.gz", space: "Other" }], transforms: TRANSFORMS };
    const { store, rerun } = await published([
      [{ markers: [MEAN, { ...MEAN, name: "n" }] }, []],
      [{ register, markers: [{ ...MEAN, masks: "Top" }] }, ["sub-02"]],
    ]);
    const { output, found } = await rerun();
    const valuesIn = async (path) =>
      Object.values<{ id; values }>(await readStore(path)).map(({ id, values }) => ({ id, values }));
    expect(found).toEqual([]);
    expect((await readProvenance(gateway, { path: output }, CALL)).features).toHaveLength(3);
    expect(await valuesIn(output)).toEqual(await valuesIn(store));
  });

  test("reports changed inputs, values and versions, and what it cannot make", async () => {
    const { data, rerun } = await published([[{}, []]]);
    writeImage(data, "sub-01/bold.nii.gz", (i, _j, _k, t) => i + (t === 3 ? 0.25 : 0), { volumes: 24 });
    write(data, "sub-02/bold.nii.gz", "no image");
    expect((await rerun()).found).toEqual([
      "sub-01 input: the BOLD file changed",
      expect.stringMatching(/^sub-02 missing: .*bold.nii.gz/),
      "sub-01 values: 3 of 72 values differ, by up to 0.25",
    ]);
    rmSync(join(data, "sub-02"), { recursive: true });
    const original = (stored) => Object.assign(stored.runs[0].plan.software, { fornix: "0.0.1" }) && stored;
    expect((await rerun({ tolerance: 0.25, original })).found).toEqual([
      "sub-01 input: the BOLD file changed",
      `sub-01 version: fornix changed from 0.0.1 to ${VERSION}`,
      "sub-02 missing: the data grabber does not find it",
    ]);
  });
});
