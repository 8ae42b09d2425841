// A form that asks before something is done.

import { button, h } from "./dom.js";
import { showFaults } from "./form.js";

/** `onSubmit(values)` gets the named fields. The dialog stays open, and shows why, if that throws. */
export function ask(title, verb, onSubmit, ...fields) {
  const [trouble, submit] = [h("div.trouble"), h("button.primary", {}, verb)];
  const onsubmit = async (event) => {
    event.preventDefault();
    if (submit.ariaBusy) return;
    submit.ariaBusy = "true"; // A disabled button would lose the keyboard's focus.
    try {
      await onSubmit(Object.fromEntries(new FormData(form)));
      dialog.close();
    } catch (error) {
      showFaults(form, trouble, error);
    }
    submit.ariaBusy = null;
  };
  const notNow = button("Not now", () => dialog.close());
  const form = h("form", { onsubmit }, h("h2", {}, title), ...fields, trouble, h("div.actions", {}, notNow, submit));
  form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return dialog;
}
