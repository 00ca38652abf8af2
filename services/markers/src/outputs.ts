/** Holds what a marker gives against what it announced. Its errors are plain, for `within` to put down to the marker. */
import { type Coverage, ResultKind, Triangle } from "@fornix/contracts";
import { conform, copyNumbers, described, type OutputKinds, RESULT_KINDS, TRIANGLES } from "@fornix/extensions";
import * as z from "zod";
import { type ImageValues, isImage, type Output, type Outputs, type Values } from "./marker.js";

const KINDS = { ...RESULT_KINDS, image: ResultKind.IMAGE };

export const resultKindsOf = (kinds: OutputKinds): Outputs<ResultKind> =>
  Object.fromEntries(Object.entries(kinds).flatMap(([name, kind]) => (kind ? [[name, KINDS[kind]]] : [])));

export const names = z
  .array(z.string().min(1))
  .min(1)
  .refine((all) => new Set(all).size === all.length, "A name is repeated.");

const flat = z.strictObject({ values: z.unknown(), columns: names });
const table = flat.extend({ rows: names });
const FORMS: Readonly<Partial<Record<ResultKind, z.ZodType>>> = {
  [ResultKind.MATRIX]: table.extend({ triangle: z.enum(["lower", "upper"]).optional() }),
  [ResultKind.SCALAR_TABLE]: table.extend({ rowAxis: z.string().min(1).optional() }),
  [ResultKind.TIMESERIES_2D]: table,
};

type Given = Omit<Values, "triangle"> & { readonly triangle?: keyof typeof TRIANGLES };

/** The values of a `trusted` marker are flat already, and are not copied. Images have been copied before. */
export function checkedOutputs(
  computed: unknown,
  kinds: Outputs<ResultKind>,
  coverage: readonly Coverage[],
  trusted: boolean,
): Outputs<Output> {
  const announced = Object.keys(kinds);
  if (described(computed) !== "an object")
    throw new Error(`\`compute\` must give { ${announced.join(", ")} }, but gave ${described(computed)}.`);
  const outputs = computed as Record<string, Given | ImageValues | undefined>;
  const given = Object.keys(outputs).filter((name) => outputs[name] !== undefined);
  const missing = announced.find((name) => !given.includes(name));
  if (missing) throw new Error(`\`compute\` gave no output "${missing}". It gave: ${given.join(", ") || "none"}.`);
  const extra = given.find((name) => !announced.includes(name));
  if (extra)
    throw new Error(`\`compute\` gave "${extra}", which is not in \`outputs\`. Add it there, or leave it out.`);
  return Object.fromEntries(
    announced.map((name): [string, Output] => {
      const output = outputs[name];
      if ((trusted || kinds[name] === ResultKind.IMAGE) && output && isImage(output))
        return [name, { coverage, ...output }];
      const { triangle, ...rest } = trusted ? (outputs[name] as Given) : copied(name, kinds[name], outputs[name]);
      return [name, { coverage, ...rest, triangle: triangle ? TRIANGLES[triangle] : Triangle.UNSPECIFIED }];
    }),
  );
}

function copied(name: string, kind: ResultKind, output: unknown): Given {
  const what = `The output "${name}"`;
  if (described(output) !== "an object" || !("values" in (output as object)))
    throw new Error(`${what} must be { values, columns }, but is ${described(output)} without them.`);
  const given = conform(FORMS[kind] ?? flat, output, name) as Given;
  const { values, shape } = copyNumbers(given.values, what);
  const { rows, columns, triangle } = given;
  const named = rows ? [rows.length, columns.length] : [columns.length];
  const timed = kind === ResultKind.TIMESERIES || kind === ResultKind.TIMESERIES_2D;
  const volumes = values.length / (columns.length * (rows?.length ?? 1));
  const expected = timed ? [volumes, ...named] : named;
  const counts = timed ? volumes >= 1 && Number.isInteger(volumes) : volumes === 1;
  if (!counts || (shape.length > 1 && shape.join() !== expected.join())) {
    const wanted = [...(timed ? ["time"] : []), ...named].join(" x ");
    throw new Error(`${what} has the shape ${shape.join(" x ")}, but its kind and names call for ${wanted}.`);
  }
  if (triangle && rows?.length !== columns.length) throw new Error(`${what} is not square, so it has no \`triangle\`.`);
  return { ...given, values };
}
