import { factorisationEntries } from "@fornix/kernels";
import { sphere } from "../testing/meshes.js";
import { planElimination } from "./elimination.js";
import { finiteElements } from "./finite-elements.js";

test("factorising a sphere of 16,386 vertices takes few entries a vertex, where a band would take over 200", () => {
  const { pencil, fronts } = planElimination(finiteElements(sphere(6)).pencil);
  expect(factorisationEntries(fronts) / pencil.size).toBeLessThan(80);
});
