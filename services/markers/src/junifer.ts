/** Makes a kind of marker of a class that a module has registered with junifer. */
import { type ResultKind, Triangle } from "@fornix/contracts";
import { required } from "@fornix/errors";
import { buildHosted, type Loaded, type Parameters, RESULT_KINDS, TRIANGLES } from "@fornix/extensions";
import { uniqueNames } from "@fornix/regions";
import type { MarkerKind, Outputs, Values } from "./marker.js";

export function hostMarker(marker: Loaded<"junifer marker">): MarkerKind<Parameters> {
  // Only an instance knows its outputs. Check asks one by `inspect`, and `compute` leaves them here for its task.
  const computedKinds = new WeakMap<Parameters, Outputs<ResultKind>>();
  return {
    ...buildHosted(marker),
    dataTypes: marker.dataTypes,
    inspect: marker.inspect,
    needs: () => [],
    outputs: (parameters) => required(computedKinds.get(parameters), "The marker's result"),
    async compute(engine, parameters) {
      const outputs = Object.entries(
        await marker.compute(parameters, engine.markerName, {
          ...engine,
          pass: (image, voxels, add) => engine.readFrom(image, { voxels, bytes: 0, add, finish: () => undefined }),
        }),
      );
      computedKinds.set(parameters, Object.fromEntries(outputs.map(([name, { kind }]) => [name, RESULT_KINDS[kind]])));
      return Object.fromEntries(
        outputs.map(([name, { columns, rows = [], triangle, ...rest }]): [string, Values] => [
          name,
          {
            ...rest,
            columns: uniqueNames(columns),
            rows: uniqueNames(rows),
            triangle: triangle ? TRIANGLES[triangle] : Triangle.UNSPECIFIED,
          },
        ]),
      );
    },
  };
}
