/** Turns a program and its arguments into a command for the place that the operator chose. */
import { randomBytes } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { badRequest, type FornixError } from "@fornix/errors";
import { type Command, execute, findOnPath } from "./process.js";
import { readPlace, placeVariable, variablesFor } from "./settings.js";
import { type ProgramName, type Tool, toolkit, toolOf } from "./tools.js";

export interface Launch extends Command {
  /** Ending Docker's client leaves its container running. This ends the container. */
  readonly stop?: Command;
}

export interface Launcher {
  /** The program's path, or its image. */
  readonly origin: string;
  /** Differs for every installation. */
  readonly identity: string;
  readonly contained: boolean;
  /** Any program of the same installation. A container sees nothing but `folder`. */
  command(program: string, args: readonly string[], folder: string): Launch;
}

export const QUERY_TIMEOUT_SECONDS = 60;

const fileIdentity = (path: string): string => `${path} ${statSync(path).mtimeMs}`;

function missing(tool: Tool, what: string): FornixError {
  const { title, home, terms } = toolkit(tool);
  return badRequest(
    `${what} Install ${title} (${home}), or see \`fornix setup ${tool}-docker\` for a container. ` +
      `\`using: builtin\` needs no other program.${terms ? ` ${terms}` : ""}`,
  );
}

/** Throws, saying how to get it, if the program cannot be had. It pulls no image. */
export async function launcherFor(program: ProgramName, signal?: AbortSignal): Promise<Launcher> {
  const tool = toolOf(program);
  const place = readPlace(tool);
  const variables = variablesFor(tool);
  if (place.runtime === "path") {
    const path = findOnPath(program);
    if (!path) throw missing(tool, `${program} is not on PATH.`);
    return {
      origin: path,
      identity: fileIdentity(path),
      contained: false,
      command: (name, args) => ({ file: path.slice(0, -program.length) + name, args, variables }),
    };
  }

  const { runtime, image } = place;
  const file = findOnPath(runtime) ?? (runtime === "apptainer" ? findOnPath("singularity") : undefined);
  if (!file) throw missing(tool, `${placeVariable(tool)} asks for ${runtime}, which is not on PATH.`);
  const passed = (flag: string): string[] => Object.entries(variables).flatMap((entry) => [flag, entry.join("=")]);
  if (runtime === "apptainer") {
    if (!existsSync(image)) throw missing(tool, `${placeVariable(tool)} names ${image}, which does not exist.`);
    return {
      origin: `apptainer:${image}`,
      identity: fileIdentity(image),
      contained: true,
      command: (name, args, folder) => ({
        file,
        args: [
          "exec",
          "--cleanenv",
          "--bind",
          mount(folder),
          "--pwd",
          "/job",
          ...passed("--env"),
          image,
          name,
          ...args,
        ],
      }),
    };
  }

  const inspection = ["image", "inspect", "--format", "{{.Id}} {{range .RepoDigests}}{{.}} {{end}}", image];
  const { status, stdout, lastLines } = await execute(
    { file, args: inspection },
    { seconds: QUERY_TIMEOUT_SECONDS, signal },
  );
  if (status !== 0) throw missing(tool, `Docker does not have ${image} (${lastLines}). Try \`docker pull ${image}\`.`);
  // An image that was built here has only an id.
  const [id, published = id] = stdout.trim().split(/\s+/);
  return {
    origin: `docker:${image.split("@")[0]}@${published.split("@").at(-1)}`,
    identity: id,
    contained: true,
    command(name, args, folder) {
      const container = `fornix-${randomBytes(8).toString("hex")}`;
      const confined = ["--network", "none", "--user", owner(), "-v", mount(folder), "-w", "/job"];
      return {
        file,
        args: ["run", "--rm", "--name", container, ...confined, ...passed("-e"), image, name, ...args],
        stop: { file, args: ["rm", "--force", container] },
      };
    },
  };
}

/** So that the files that a container writes can be removed. */
const owner = (): string => `${process.getuid?.() ?? 0}:${process.getgid?.() ?? 0}`;

function mount(folder: string): string {
  if (!/[:,]/.test(folder)) return `${folder}:/job`;
  throw badRequest(`A container cannot mount ${folder}. Choose a \`workdir\` or TMPDIR without ":" and ",".`);
}
