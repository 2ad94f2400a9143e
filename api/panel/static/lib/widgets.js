// Small parts that the views share.

import { h, setText } from "./dom.js";
import { NONE, words } from "./format.js";

/** @typedef {import("./dom.js").Child} Child */

/** A button that ignores clicks until its action has ended. A refusal shows in a banner.
 * @param {string} label @param {() => unknown} action @param {string} [style] */
export function button(label, action, style) {
  const element = h("button", { type: "button", class: style }, label);
  element.onclick = async () => {
    if (element.hasAttribute("aria-busy")) return;
    element.setAttribute("aria-busy", "true");
    try {
      await action();
    } finally {
      element.removeAttribute("aria-busy");
    }
  };
  return element;
}

/** A link that looks like a button. @param {string} label @param {string} href */
export const linkButton = (label, href, style = "") =>
  h("a", { class: `button ${style}`, href }, label);

/** @param {string} title @param {...(Child | Child[])} children */
export const card = (title, ...children) =>
  h("section", { class: "card", "aria-label": title }, h("h2", {}, title), ...children);

/** @param {...(Child | Child[])} children */
export const row = (...children) => h("div", { class: "row" }, ...children);

/** @param {string} text @param {"" | "good" | "warning" | "danger"} [tone] */
export const note = (text, tone = "") => h("p", { class: `note ${tone}` }, text);

/** @type {Record<string, string>} */
const TONES = {
  completed: "good",
  ok: "good",
  in_force: "good",
  running: "info",
  proposed: "info",
  simulated: "simulated",
  stopped: "warning",
  paused: "warning",
  interrupted: "warning",
  aborted: "warning",
  warning: "warning",
  faulted: "danger",
  failed: "danger",
};

/** @param {string} state */
export const tag = (state) =>
  h("span", { class: `tag ${TONES[state] ?? ""}` }, state === "ok" ? "OK" : words(state));

/** A large figure with its unit. Put several in a `readouts`.
 * @param {string} label @param {string} unit */
export function readout(label, unit, text = NONE) {
  const value = h("b", {}, text);
  const name = h("dt", {}, label);
  const element = h(
    "div",
    { class: "readout", role: "group", "aria-label": label },
    name,
    h("dd", {}, value, h("span", {}, unit)),
  );
  return {
    element,
    set: (/** @type {string} */ next) => setText(value, next),
    rename: (/** @type {string} */ next) => setText(name, next),
  };
}

/** @param {{element: HTMLElement}[]} figures */
export const readouts = (figures, style = "") =>
  h(
    "dl",
    { class: `readouts ${style}` },
    figures.map((figure) => figure.element),
  );

/** @template Item
 * @param {Item[]} items @param {Record<string, (item: Item, index: number) => Child | Child[]>} columns by heading
 * @param {string} whenEmpty */
export function table(items, columns, whenEmpty) {
  if (!items.length) return h("p", { class: "empty" }, whenEmpty);
  const headings = Object.keys(columns).map((heading) => h("th", { scope: "col" }, heading));
  const rows = items.map((item, index) =>
    h(
      "tr",
      {},
      Object.values(columns).map((cell) => h("td", {}, cell(item, index))),
    ),
  );
  const head = h("thead", {}, h("tr", {}, headings));
  return h("div", { class: "scroll" }, h("table", {}, head, h("tbody", {}, rows)));
}
