/** Fields in the memory budget and in the estimate. */
import { COMPOSITE, itkHdf5 } from "../../libs/images/src/transforms/testing/files.js";
import { embedded, expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { CUBE_MEANS, headStudy } from "../support/spaces.js";
import { write } from "../support/study.js";

const SIDE = 64;
const FIELD_BYTES = 24 * SIDE ** 3;

/** A shift, given in RAS, at every node around the head. `noise` makes it need float64, and the file unique. */
function fieldOf([x, y, z], noise) {
  const shift = [-x, -y, z];
  const parameters = new Float64Array(3 * SIDE ** 3).map((_, i) => shift[i % 3] + noise);
  const fixed = [SIDE, SIDE, SIDE, -50, -50, -10, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1];
  return itkHdf5([COMPOSITE, { type: "DisplacementFieldTransform_double_3_3", parameters, fixed }]);
}

const WAYS = {
  async "a registered file, for the data"(study, noise) {
    study.template("Alpha");
    write(study.folder, "field.h5", await fieldOf([0, -2, 2], noise));
    const transforms = [{ src: "Beta", dst: "Alpha", path: "field.h5" }];
    const register = { parcellations: [study.atlas("Alpha")], transforms };
    const preprocess = [{ kind: "SpaceWarper", reference: "Alpha" }];
    return study.pipeline({ BOLD: study.bold("Beta") }, { register, preprocess });
  },
  async "TemplateFlow's file, for an atlas"(study, noise) {
    write(study.folder, "templates/tpl-Beta/tpl-Beta_from-Alpha_mode-image_xfm.h5", await fieldOf([0, 2, -2], noise));
    return study.pipeline({ BOLD: study.bold("Beta") }, { register: { parcellations: [study.atlas("Alpha")] } });
  },
  async "the element's own file, for an atlas"(study, noise) {
    write(study.folder, "study/sub-01/field.h5", await fieldOf([-2, -4, 0], noise));
    const Warp = [{ src: "Alpha", dst: "native", pattern: "{subject}/field.h5", warper: "ants" }];
    return study.pipeline(
      { BOLD: study.bold("native"), Warp },
      { register: { parcellations: [study.atlas("Alpha")] } },
    );
  },
};

async function estimateOf(study, pipeline) {
  let bytes;
  const hearing = (markers) => ({
    ...markers,
    estimate: (...given) => markers.estimate(...given).then((answer) => ((bytes = answer.memoryBytes), answer)),
  });
  const services = embedded({ wrap: (role, service) => (role === "markers" ? hearing(service) : service) });
  expect((await runPipeline(study.folder, pipeline, { method: "validate", services })).failures).toEqual({});
  return bytes;
}

describe.each(Object.entries(WAYS))("the field in %s", (_, pipelineOf) => {
  test("counts in the estimate, once", async () => {
    const study = headStudy();
    const bytes = await estimateOf(study, await pipelineOf(study, 1e-7));
    expect(bytes).toBeGreaterThan(FIELD_BYTES);
    expect(bytes).toBeLessThan(2 * FIELD_BYTES);
  });

  test("is refused at its size in float64, and used where it is too large to keep", async () => {
    const study = headStudy();
    const pipeline = await pipelineOf(study, 2e-7);
    const within = (share) => ({ services: embedded({ memoryBytes: share * FIELD_BYTES }) });
    const { failures } = await runPipeline(study.folder, pipeline, { ...within(0.9), method: "validate" });
    expect(failures["sub-01"]).toMatch(/\.h5 needs \d(\.\d)? MiB, but an element may use 5\.4 MiB\. Raise --memory/);
    const { values } = (await featuresOf(study.folder, pipeline, within(2))).BOLD_m_aggregation;
    expectClose(values["sub-01"], CUBE_MEANS, 1e-3);
  });
});
