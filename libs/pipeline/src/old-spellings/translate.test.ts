import { problem } from "@fornix/components";
import { parse } from "yaml";
import { formatProblem, parsePipeline } from "../index.js";

const marker = (keys) => `markers: [{${keys}}]`;
const grabber = (keys) => `datagrabber: {${keys}}`;
const patterns = (keys) => grabber(`patterns: {${keys}}`);

test.each([
  [patterns("BOLD: b"), patterns("BOLD: {pattern: b}"), /BOLD: \{pattern/],
  [
    grabber("types: [BOLD, BOLD_confounds], confounds_format: fmriprep, patterns: {BOLD: b, BOLD_confounds: c}"),
    grabber(
      "types: [BOLD], confounds_format: fmriprep, patterns: {BOLD: {pattern: b, confounds: {pattern: c, format: fmriprep}}}",
    ),
    /`BOLD_confounds`.*`BOLD.confounds`[^]*BOLD.confounds.format: fmriprep/,
  ],
  [
    patterns("T1w: {pattern: t}, T1w_mask: {pattern: m, space: native}"),
    patterns("T1w: {pattern: t, mask: {pattern: m, space: native}}"),
    /`T1w_mask`.*`T1w.mask`/,
  ],
  [
    patterns("BOLD: {pattern: b, mask_item: BOLD_mask}, BOLD_mask: {pattern: m}"),
    patterns("BOLD: {pattern: b, mask: {pattern: m}}"),
    /`mask_item`.*`mask`/,
  ],
  [
    `${grabber("types: probseg_GM, patterns: {probseg_GM: {pattern: g}}")}\n${marker("on: [probseg_GM, probseg_CSF]")}`,
    `${grabber("types: VBM_GM, patterns: {VBM_GM: {pattern: g}}")}\n${marker("on: [VBM_GM, VBM_CSF]")}`,
    /`probseg_GM`.*`VBM_GM`/,
  ],
  [patterns("Warp: {pattern: w.h5}"), patterns("Warp: [{pattern: w.h5, warper: ants}]"), /warper: ants/],
  [patterns("Warp: {pattern: w.nii.gz}"), patterns("Warp: [{pattern: w.nii.gz, warper: fsl}]"), /warper: fsl/],
  [patterns("Warp: {pattern: w, warper: ants}"), patterns("Warp: [{pattern: w, warper: ants}]"), /a list of one\./],
  [
    `${grabber("kind: SPMAuditoryTestingDatagrabber")}\ndatareader: {kind: DefaultDataReader}`,
    grabber("kind: SPMAuditoryTestingDataGrabber"),
    /`SPMAuditoryTestingDataGrabber`/,
  ],
  [grabber("replacements: subject"), grabber("replacements: [subject]"), /replacements: \[subject\]/],
  [
    grabber("datagrabbers: [{kind: DataladAOMICPIOP1, native_t1w: true}]"),
    grabber("datagrabbers: [{kind: DataladAOMICPIOP1, space: native}]"),
    /`native_t1w: true`.*`space: native`/,
  ],
  [
    `${grabber("kind: DataladAOMICPIOP2")}\nelements: [0001, [0002, faces], "0003,faces", sub-0004]`,
    `${grabber("kind: DataladAOMICPIOP2")}\nelements: [sub-0001, [sub-0002, faces], "sub-0003,faces", sub-0004]`,
    /`0001`.*`sub-0001`/,
  ],
  [marker("kind: ReHoSpheres, use_afni: true"), marker("kind: ReHoSpheres, using: afni"), /using: afni/],
  [marker("kind: ReHoParcels, use_afni: false"), marker("kind: ReHoParcels, using: junifer"), /using: junifer/],
  [
    marker("kind: AmplitudeLowFrequencyFluctuationParcels, use_afni: null, method: std, method_params: {a: 1}"),
    marker("kind: ALFFParcels, using: junifer, agg_method: std, agg_method_params: {a: 1}"),
    /`ALFFParcels`[^]*`agg_method`[^]*`agg_method_params`/,
  ],
  [marker("kind: ALFFSpheres, fractional: true"), marker("kind: ALFFSpheres"), /`fractional`.*`falff`/],
  [
    marker("kind: EdgeCentricFCParcels, cor_method: precision, cor_method_params: {empirical: true}"),
    marker("kind: EdgeCentricFCParcels, conn_method: precision, conn_method_params: {empirical: true}"),
    /read as `conn_method`\.$/,
  ],
  [
    marker("kind: FunctionalConnectivityParcels, cor_method: correlation"),
    marker("kind: FunctionalConnectivityParcels, conn_method: correlation"),
    /defaults differ.*`empirical: false`/,
  ],
  [
    marker("kind: CrossParcellationFC, aggregation_method: std, correlation_method: kendall"),
    marker("kind: CrossParcellationFC, agg_method: std, corr_method: kendall"),
    /`agg_method`[^]*`corr_method`/,
  ],
  [
    marker("kind: SphereAggregation, coords: Power, mask: M"),
    marker("kind: SphereAggregation, coords: Power2011, masks: M"),
    /`masks`[^]*`Power2011`/,
  ],
  [
    "preprocess: {kind: BOLDWarper, reference: T1w}",
    "preprocess: {kind: SpaceWarper, reference: T1w, on: BOLD}",
    /`BOLDWarper`.*`SpaceWarper`/,
  ],
])("%s is read as %s, with a warning", (old, current, warning) => {
  const { value, remarks } = parsePipeline(old);
  expect(value).toEqual(parse(current));
  expect(remarks.filter((found) => !found.warning || found.line === 0)).toEqual([]);
  expect(remarks.map(({ message }) => message).join("\n")).toMatch(warning);
  expect(parsePipeline(current)).toMatchObject({ value, remarks: [] });
});

test.each([
  marker("kind: ParcelAggregation, method: std"),
  marker("kind: MyOwn, mask: M, cor_method: a"),
  grabber("kind: DMCC13Benchmark, native_t1w: true"),
  `${grabber("kind: PatternDataGrabber")}\nelements: ["0001"]`,
  `register: {coordinates: [{name: Power}, {name: Power2013}]}\nmarkers: [{coords: Power}, {coords: Power2013}]`,
])("%s only looks old, and is left alone", (text) => {
  expect(parsePipeline(text)).toMatchObject({ value: parse(text), remarks: [] });
});

test.each([
  [marker("kind: ALFFParcels, method: std, agg_method: mean"), /`agg_method`, which is given too/],
  [patterns("BOLD: {mask: {pattern: a}}, BOLD_mask: {pattern: b}"), /`BOLD.mask` is given too/],
  [patterns("BOLD: {mask_item: BOLD_mask}"), /no mask "BOLD_mask"/],
  [marker("coords: Power2013"), /no longer built in.*Power2011/],
  ["preprocess: [{masks: [{fetch_icbm152_brain_gm_mask: {}}]}]", /no longer built in.*compute_brain_mask/],
])("%s is refused", (text, message) => {
  expect(parsePipeline(text).remarks.find(({ warning }) => !warning).message).toMatch(message);
});

test("a fault inside a translated part is shown where the user wrote it", () => {
  const { locate } = parsePipeline("datagrabber:\n patterns:\n  BOLD: b\n  BOLD_confounds:\n   format: x");
  const found = locate(problem(["datagrabber", "patterns", "BOLD", "confounds", "format"], "Wrong."));
  expect(formatProblem("p.yaml", found)).toBe("p.yaml:5:4: datagrabber.patterns.BOLD_confounds.format: Wrong.");
});

test("translating one use of an anchor leaves the other as written", () => {
  const text = "x-a: &a {method: std}\nmarkers: [{<<: *a, kind: ALFFParcels}, {<<: *a, kind: ParcelAggregation}]";
  expect(parsePipeline(text).value.markers).toEqual([
    { kind: "ALFFParcels", agg_method: "std" },
    { kind: "ParcelAggregation", method: "std" },
  ]);
});
