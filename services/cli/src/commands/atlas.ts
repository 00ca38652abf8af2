import { REGION_KINDS } from "@fornix/regions";
import { type Command, InvalidArgumentError, Option } from "commander";
import { exportAtlas } from "../atlas/export.js";
import { fetchAtlases } from "../atlas/fetch.js";
import { listAtlases } from "../atlas/list.js";

function parseVoxelSize(text: string): number {
  const size = Number(text.replace(/ ?mm$/, ""));
  if (!(size > 0 && size < Infinity)) throw new InvalidArgumentError("Write a size in millimetres, such as 2 or 1.6.");
  return size;
}

const voxelSizeOption = (): Option =>
  new Option(
    "--voxel-size <mm>",
    "only what data with this smallest voxel edge uses (default: every resolution)",
  ).argParser(parseVoxelSize);

const spaceOption = (): Option =>
  new Option(
    "--space <surface>",
    "an atlas as it is on fsLR, fsaverage, fsaverage5 or fsaverage6 (default: the volume)",
  );

export function addAtlasCommand(program: Command): void {
  const atlas = program.command("atlas").description("list, fetch and export built-in and registered regions");
  atlas
    .command("list")
    .description("list the names that a pipeline can use")
    .argument("[text]", "only names that contain this")
    .option("--pipeline <file>", "add what this pipeline registers")
    .option("--json", "print JSON, with the papers to cite and each file's place in the cache")
    .action(listAtlases);
  atlas
    .command("fetch")
    .description("download ahead of need, such as for compute nodes without a network")
    .argument("[names...]", "atlases, templates, transforms as SRC_to_DST, or pipeline files for all that they need")
    .option("--pipeline <file>", "the same as giving the file as a name")
    .option("--all", "every built-in atlas, as a volume or on --space")
    .addOption(spaceOption())
    .addOption(voxelSizeOption())
    .option("--json", "print the files as JSON")
    .action(fetchAtlases);
  atlas
    .command("export")
    .description("write the image and the label table that a run uses")
    .argument("<names...>", "built in, or registered in --pipeline; several parcellations are merged")
    .option("-o, --output <folder>", "where to write", ".")
    .option("--pipeline <file>", "the pipeline that registers it")
    .addOption(new Option("--kind <kind>", "if the name is used for several").choices(Object.keys(REGION_KINDS)))
    .addOption(spaceOption())
    .addOption(voxelSizeOption())
    .option("--force", "replace files of the same name")
    .option("--json", "print the files as JSON")
    .action(exportAtlas);
}
