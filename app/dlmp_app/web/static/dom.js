// Builds elements. Text only ever becomes a text node, so a name that looks like markup stays text.

const isShown = (child) => child !== null && child !== undefined && child !== false;

/** `h("p.notice", {role: "alert"}, "Text", child)`. An attribute such as `onclick` adds a listener. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter(isShown));
  return element;
}

/** `kind` holds classes: one that names the card, and one for its width. */
export function card(kind, title, aside, ...body) {
  return h(`section.card.${kind}`, { "aria-label": title }, h("header", {}, h("h2", {}, title), aside), ...body);
}

/** Columns from `firstNumber` on are aligned as numbers. */
export function table(headings, rows, firstNumber = 1) {
  const cells = (tag, row, attributes) =>
    row.map((cell, column) => h(column < firstNumber ? tag : `${tag}.number`, attributes, cell));
  const head = h("thead", {}, h("tr", {}, cells("th", headings, { scope: "col" })));
  const body = h(
    "tbody",
    {},
    rows.map((row) => h("tr", {}, cells("td", row, {}))),
  );
  return h("div.scroller", {}, h("table", {}, head, body));
}

export function legend(entries) {
  const item = ({ name, colour, line }) => {
    const style = line
      ? { borderTop: `2px ${line} ${colour}`, borderRadius: 0, height: 0, width: "18px" }
      : { background: colour };
    return h("li", {}, h("span.swatch", { style }), name);
  };
  return h("ul.legend", {}, entries.map(item));
}

/** `options` are pairs of a value and its label. */
export function dropdown(label, options, chosen, onChoice) {
  const listed = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  const select = h("select", { "aria-label": label, onchange: () => onChoice?.(select.value) }, listed);
  return select;
}

export const button = (text, onclick, attributes = {}) => h("button", { type: "button", onclick, ...attributes }, text);
export const link = (text, href, attributes = {}) => h("a", { href, ...attributes }, text);
export const hint = (...text) => h("p.hint", {}, ...text);
export const pill = (state) => h(`span.pill.${state}`, {}, state.replace("_", " "));
export const notice = (kind, ...text) => h(`p.notice.${kind}`, { role: kind === "bad" ? "alert" : "status" }, ...text);
export const blank = (title, ...text) => h("div.blank", {}, h("h2", {}, title), h("p", {}, ...text));
export const loading = (text) => h("div.blank", { role: "status" }, h("span.spinner"), h("p", {}, text));

/** Draws, and then returns the keyboard's focus to the control of the same name, or else to the page. */
export async function keepingFocus(draw) {
  const nameOf = (control) => `${control.tagName} ${control.getAttribute("aria-label") ?? (control.name || control.textContent)}`;
  const focused = document.activeElement;
  await draw();
  if (focused.isConnected || document.activeElement !== document.body) return;
  const twin = [...document.querySelectorAll("select, button, summary, a, input")].find(
    (control) => nameOf(control) === nameOf(focused),
  );
  (twin ?? document.querySelector("main")).focus({ preventScroll: true });
}
