/** The gateway's page. The address after # names the view. */
import { forgetToken } from "./api.js";
import { newRunView } from "./new-run.js";
import { button, fill, h, messageOf } from "./parts.js";
import { runView } from "./run.js";
import { runsView } from "./runs.js";
import { servicesView } from "./services.js";
import { signIn } from "./sign-in.js";
import "./style.css";

const TABS = { new: "New run", runs: "Runs", services: "Services" };

const [nav, who, main] = [h("nav"), h("p", { className: "who" }), h("main")];
document.body.append(h("header", {}, h("span", { className: "brand" }, "fornix"), nav, who), main);

async function start(): Promise<void> {
  const caller = await signIn(main);
  const signOut = button("Sign out", () => (forgetToken(), location.reload()), "link");
  fill(who, caller.name === null ? `Version ${caller.version}` : [caller.name, " · ", signOut]);
  const links = Object.entries(TABS).map(([tab, label]) => h("a", { href: `#${tab}` }, label));
  fill(nav, links);
  // It is made once, so that a pipeline is still there after a look at its run.
  const newRun = newRunView(caller);
  let leaving = new AbortController();

  function viewOf(hash: string, signal: AbortSignal): [keyof typeof TABS, HTMLElement] {
    const [runs, id, before = ""] = /^#runs(?:\/([\w-]+)|\?before=(\d+))?$/.exec(hash) ?? [];
    if (runs) return ["runs", id ? runView(id, signal) : runsView(before, signal)];
    return hash === "#services" ? ["services", servicesView(signal)] : ["new", newRun];
  }

  function route(): void {
    leaving.abort();
    leaving = new AbortController();
    const [tab, view] = viewOf(location.hash, leaving.signal);
    for (const link of links) link.ariaCurrent = link.hash === `#${tab}` ? "page" : null;
    document.title = `${TABS[tab]} · fornix`;
    fill(main, view);
    view.querySelector("h1")?.focus();
  }
  addEventListener("hashchange", route);
  route();
}

start().catch((error: unknown) => fill(main, h("p", { className: "fault" }, messageOf(error))));
