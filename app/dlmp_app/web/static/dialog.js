// A form that asks before something is done.

import { button, fill, h, notice } from "./dom.js";

/** `onSubmit(values)` gets the named fields. The dialog stays open, and shows why, if that throws. */
export function ask(title, verb, onSubmit, ...fields) {
  const [refusal, submit] = [h("div"), h("button.primary", {}, verb)];
  const onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      await onSubmit(Object.fromEntries(new FormData(form)));
      dialog.close();
    } catch (error) {
      fill(refusal, notice("bad", error.message));
    }
    submit.disabled = false;
  };
  const notNow = button("Not now", () => dialog.close());
  const form = h("form", { onsubmit }, h("h2", {}, title), ...fields, refusal, h("div.actions", {}, notNow, submit));
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

export const field = (label, name, attributes = {}, tag = "input") =>
  h("label.field", {}, label, h(tag, { name, ...attributes }));
