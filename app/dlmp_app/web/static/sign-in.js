// The sign-in form. The key is sent once, in a header, and is kept nowhere.

import { call } from "./api.js";
import { fill, h, hint, notice } from "./dom.js";

export const SIGN_IN = "dashboard/sign-in";

export function signInForm(message, onSignedIn) {
  const key = h("input", { type: "password", required: true, autocomplete: "current-password", spellcheck: "false" });
  const trouble = h("div", { hidden: !message }, message && notice("bad", message));
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      const secret = key.value.trim();
      if (!/^[!-~]+$/.test(secret)) throw new Error("That is not a key. Keys begin with dlmp_ and have no spaces.");
      onSignedIn(await call(SIGN_IN, { method: "POST", secret }));
    } catch (error) {
      fill(trouble, notice("bad", error.message)).hidden = false;
      key.select();
    }
  };
  return h(
    "form.card.sign-in",
    { onsubmit },
    h("h1", {}, "Sign in"),
    trouble,
    h("label", {}, "Key", key),
    h("button.primary", {}, "Sign in"),
    hint(
      "Ask the operator for a key, or make the first one with ",
      h("code", {}, "dlmp keys create NAME --role operator"),
      ".",
    ),
  );
}
