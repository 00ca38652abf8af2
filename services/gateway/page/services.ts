/** The services and back ends, with their health. */
import type { ServiceJson } from "../src/web/shapes.js";
import { json } from "./api.js";
import { badge, button, type Content, counted, createNotice, folded, h, heading, liveTable, note } from "./parts.js";

const rowOf = ({ service, back_end, addresses, healthy, version, kinds, error }: ServiceJson): Content[] => [
  h("span", {}, h("strong", {}, back_end ? `${service}.${back_end}` : service), back_end !== null && note("back end")),
  badge(healthy ? "healthy" : "down"),
  addresses.length > 0
    ? addresses.map((address) => h("p", { className: "whole" }, address))
    : "In the gateway's process",
  version ?? "",
  error ?? (kinds.length > 0 && folded(counted(kinds.length, "kind"), h("p", {}, kinds.join(", ")))),
];

export function servicesView(signal: AbortSignal): HTMLElement {
  const [table, notice] = [liveTable("Services", ["Service", "Health", "Where", "Version", "Details"]), createNotice()];
  table.node.classList.add("services");
  const ask = (): void =>
    notice.during("Asking each service…", async () => {
      // What was healthy must not look so while the gateway itself is away.
      table.show([]);
      const { services } = await json<{ services: ServiceJson[] }>("services", { signal });
      table.show(services.map(rowOf));
      const healthy = services.filter((service) => service.healthy).length;
      const said = `${healthy} of ${services.length} answered at ${new Date().toLocaleTimeString()}.`;
      notice.say(said, healthy < services.length ? "caution" : "success");
    });
  ask();
  return h(
    "div",
    {},
    h("div", { className: "title" }, heading("Services"), button("Ask again", ask)),
    notice.node,
    table.node,
  );
}
