// Forms, whose fields show the faults that name them.

import { Problem } from "./api.js";
import { fill, h, notice } from "./dom.js";
import { number } from "./format.js";
import { UNITS, inUnits } from "./times.js";

const MOST_FAULTS = 5;
let fieldsMade = 0;

/**
 * A labelled control: a list if it has `options`, a text area if it has `rows`, or else an input. It shows the faults
 * whose pointer begins with its name, or with one that it `answersFor`. There, "" stands for a place in a file.
 */
export function field(label, name, { help, options, suggestions, answersFor = [], beside, value, ...attributes } = {}) {
  const id = `field-${++fieldsMade}`;
  const option = ([own, text]) => h("option", { value: own, selected: own === value }, text);
  const common = { id, name, "aria-describedby": `${id}-faults ${id}-help`, ...attributes };
  const control = options
    ? h("select", common, options.map(option))
    : attributes.rows
      ? h("textarea", common, value)
      : h("input", { value, list: suggestions && `${id}-list`, autocomplete: "off", ...common });
  const element = h(
    attributes.type === "checkbox" ? "div.field.ticked" : "div.field",
    {},
    h("label", { for: id }, label),
    beside ? h("div.joined", {}, control, beside) : control,
    suggestions && h("datalist", { id: `${id}-list` }, suggestions.map((text) => option([text]))),
    h("div.faults", { id: `${id}-faults`, role: "alert" }),
    help && h("p.hint", { id: `${id}-help` }, help),
  );
  return Object.assign(element, { control, answersFor: [name, ...answersFor] });
}

export const numberField = (label, name, more) => field(label, name, { type: "number", step: "any", min: 0, ...more });
export const checkField = (label, name, checked, more) => field(label, name, { type: "checkbox", checked, ...more });
export const timeField = (label, name, more) => field(label, name, { type: "datetime-local", required: true, ...more });
export const reasonField = () => field("Reason, for the audit log", "reason", { required: true, maxlength: 1000 });

export const fileField = (label, name, { answersFor = [], ...more } = {}) =>
  field(label, name, { type: "file", required: true, answersFor: ["", ...answersFor], ...more });

/** Its value is an ISO 8601 duration, which stays as it was given until it is edited. */
export function durationField(label, name, duration, more) {
  const units = Object.keys(UNITS).map((unit) => h("option", { value: unit }, `${unit}s`));
  const [unit, hidden] = [h("select", { "aria-label": `Unit of "${label}"` }, units), h("input", { type: "hidden", name })];
  const element = numberField(label, "", { required: true, beside: unit, ...more });
  element.addEventListener("input", () => (hidden.value = UNITS[unit.value][1](element.control.valueAsNumber)));
  element.set = (value) => ([hidden.value, element.control.value, unit.value] = [value, ...inUnits(value)]);
  element.set(duration);
  element.append(hidden);
  return Object.assign(element, { answersFor: [name] });
}

export const sideBySide = (...fields) => h("div.fields", {}, ...fields);
export const foldedAway = (title, ...fields) => h("details.more", {}, h("summary", {}, title), h("div", {}, ...fields));

/** A fault that the page finds itself, to be thrown as the service's are. */
export const refusal = (name, detail) => new Problem(422, detail, [{ pointer: `/${name}`, detail }]);

/** Shows each of an error's faults by its field, and the rest in `elsewhere`. With no error, it clears them. */
export function showFaults(form, elsewhere, error) {
  const fields = [...form.querySelectorAll(".field")];
  const texts = new Map([...fields, elsewhere].map((place) => [place, []]));
  const inUse = fields.filter((each) => !each.closest("[hidden]"));
  for (const { pointer, detail } of error?.faults?.length ? error.faults : []) {
    const [, name = "", rest] = pointer.match(/^(?:\/query)?\/([^/]*)(.*)/s) ?? [];
    const named = inUse.find((each) => each.answersFor.includes(name));
    const place = named ? (name ? rest.match(/\d/) && pointer : pointer) : pointer;
    const text = place ? `${place}: ${detail}` : detail[0].toUpperCase() + detail.slice(1);
    texts.get(named ?? elsewhere).push(text);
  }
  if (error && !error.faults?.length) texts.get(elsewhere).push(error.message);
  const lines = (all) => [
    ...all.slice(0, MOST_FAULTS),
    ...(all.length > MOST_FAULTS ? [`And ${number(all.length - MOST_FAULTS, 0)} more.`] : []),
  ];
  for (const each of fields) {
    fill(each.querySelector(".faults"), lines(texts.get(each)).map((text) => h("p", {}, text)));
    each.control.ariaInvalid = texts.get(each).length ? "true" : null;
    if (each.control.ariaInvalid) each.closest("details")?.setAttribute("open", "");
  }
  fill(elsewhere, texts.get(elsewhere).length > 0 && notice("bad", lines(texts.get(elsewhere)).join("\n")));
  const first = fields.find((each) => each.control.ariaInvalid);
  first?.control.focus();
  if (error) (first ?? elsewhere).scrollIntoView({ block: "nearest" });
}
