/** The operator's `--connect` list: where other services and named back ends run. */
import { badRequest, suggest } from "@fornix/errors";
import { type Address, parseAddress } from "@fornix/rpc";
import { type BackEnd, type Role, ROLES, type Topology } from "./topology.js";

export function parseRole(name: string): Role {
  const role = ROLES.find((known) => known === name);
  if (!role) throw badRequest(`Unknown service "${name}". ${suggest(name, ROLES)}`);
  return role;
}

/** `using` has these values without any back end. */
const RESERVED = ["builtin", "junifer", "nilearn", "auto"];

function parseBackEnd(role: Role, name: string, addresses: readonly Address[]): BackEnd {
  if (role !== "preprocessing" && role !== "markers") {
    throw badRequest(`--connect ${role}.${name}: only preprocessing and markers have named back ends.`);
  }
  if (!/^[a-z][a-z\d_-]*$/.test(name) || RESERVED.includes(name)) {
    throw badRequest(
      `--connect ${role}.${name}: write the back end's name in small letters, digits, "-" and "_", ` +
        `and as none of ${RESERVED.join(", ")}.`,
    );
  }
  return { role, name, addresses };
}

/** The flags, else the variable. */
export function parseConnections(flags: readonly string[] | undefined): Pick<Topology, "remote" | "backEnds"> {
  const written = flags ?? process.env.FORNIX_CONNECT?.split(/[,\s]+/).filter(Boolean) ?? [];
  const targets = new Map<string, Set<string>>();
  for (const text of written) {
    const [, target, address] = /^([^.=][^=]*)=(.+)$/.exec(text) ?? [];
    if (!target) throw badRequest(`Cannot read --connect ${text}. Write SERVICE=HOST:PORT.`);
    targets.set(target, (targets.get(target) ?? new Set<string>()).add(address));
  }
  const remote: Partial<Record<Role, Address[]>> = {};
  const backEnds: BackEnd[] = [];
  for (const [target, replicas] of targets) {
    const [service, ...name] = target.split(".");
    const [role, addresses] = [parseRole(service), [...replicas].map(parseAddress)];
    if (name.length === 0) remote[role] = addresses;
    else backEnds.push(parseBackEnd(role, name.join("."), addresses));
  }
  return { remote, backEnds };
}
