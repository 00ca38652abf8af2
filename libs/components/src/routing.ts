/** Chooses between a service's own components and those of the named back ends that its operator connected. */
import type { Call, Component, DescribeResponse, Markers } from "@fornix/contracts";
import { asFornixError, inContext } from "@fornix/errors";

export type Describing = Pick<Markers, "describe" | "check">;

/** By name, in the order in which they were connected. */
export type BackEnds<S> = ReadonlyMap<string, S>;

export interface Route<S> {
  readonly name: string;
  readonly service: S;
}

const offers = ({ kinds }: DescribeResponse, kind: string): boolean => kinds.some(({ name }) => name === kind);

/** The back end that `using` names, else, for a kind that is not the service's own, the first that offers it. */
export async function chooseRoute<S extends Describing>(
  component: Component | undefined,
  own: Pick<Describing, "describe">,
  backEnds: BackEnds<S>,
  call: Call,
): Promise<Route<S> | undefined> {
  if (!component || backEnds.size === 0) return undefined;
  const routes = [...backEnds].map(([name, service]) => ({ name, service }));
  const named = routes.find(({ name }) => name === component.parameters?.using);
  if (named || offers(await own.describe({ brief: true }, call), component.kind)) return named;
  // A back end that is down may be the one, and passing it over would have another compute the feature.
  for (const route of routes) {
    const described = await route.service.describe({ brief: true, forwarded: true }, call).catch((error: unknown) => {
      throw inContext(`Seeking the kind "${component.kind}"`, error);
    });
    if (offers(described, component.kind)) return route;
  }
  return undefined;
}

/** What is passed on is never passed on again, so one list of addresses can be given to the back ends too. */
export function withBackEnds(own: Describing, backEnds: BackEnds<Describing>): Describing {
  return {
    async describe(request, call) {
      const { kinds, ...rest } = await own.describe(request, call);
      const others = [...(request.forwarded ? [] : backEnds.values())].map(async (service) => {
        try {
          return (await service.describe({ ...request, forwarded: true }, call)).kinds;
        } catch (error) {
          // Pipelines that do not need it still run; those that do are told by Check.
          if (asFornixError(error).kind === "unavailable") return [];
          throw error;
        }
      });
      const all = [...kinds, ...(await Promise.all(others)).flat()];
      return { ...rest, kinds: all.filter((kind) => kind === all.find(({ name }) => name === kind.name)) };
    },
    async check(request, call) {
      const route = request.forwarded ? undefined : await chooseRoute(request.component, own, backEnds, call);
      return route ? route.service.check({ ...request, forwarded: true }, call) : own.check(request, call);
    },
  };
}

/** The trace's entry for a back end that did some work. */
export async function backEndProgram(
  role: string,
  { name, service }: Route<Describing>,
  call: Call,
): Promise<{ name: string; version: string; origin: string }> {
  const { version } = await service.describe({ brief: true, forwarded: true }, call);
  return { name: `${role}.${name}`, version, origin: "" };
}
