/** Finds out who the user is, asking for a token if the server wants one. */
import type { CallerJson } from "../src/web/shapes.js";
import { forgetToken, hasToken, json, keepToken, ApiError } from "./api.js";
import { createNotice, field, fill, h, heading, messageOf } from "./parts.js";

async function identify(): Promise<CallerJson> {
  try {
    return await json<CallerJson>("caller");
  } catch (error) {
    if (error instanceof ApiError && error.kind === "unauthenticated") forgetToken();
    throw error;
  }
}

export async function signIn(place: HTMLElement): Promise<CallerJson> {
  if (document.documentElement.dataset.tokens !== "true") return identify();
  const notice = createNotice();
  const known = hasToken() && (await identify().catch((error: unknown) => notice.say(messageOf(error), "fault")));
  if (known) return known;

  const token = h("input", { type: "password", autocomplete: "current-password", required: true });
  const form = h(
    "form",
    { className: "sign-in" },
    heading("Sign in"),
    field("Token", token, "The server's operator gives you one. It is kept until you close this tab."),
    h("button", { className: "primary" }, "Sign in"),
    notice.node,
  );
  fill(place, form);
  token.focus();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      notice.during("Signing in…", async () => {
        if (!/^[!-~]+$/.test(token.value.trim())) throw new Error("A token has only ASCII characters, and no space.");
        keepToken(token.value.trim());
        resolve(await identify());
      });
    };
  });
}
