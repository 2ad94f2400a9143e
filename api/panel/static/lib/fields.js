// Form fields. Each shows its own error.

import { Problem } from "./api.js";
import { fill, h } from "./dom.js";
import { plain } from "./format.js";
import { button } from "./widgets.js";

let made = 0;
const newId = () => `field-${++made}`;

export class TextField {
  /** @param {string} name the API's name for it @param {string} label
   * @param {Record<string, string>} [attributes] of the input @param {"input" | "textarea"} [tag] */
  constructor(name, label, attributes = {}, tag = "input") {
    const id = newId();
    this.name = name;
    this.label = label;
    this.input = h(tag, {
      id,
      autocomplete: "off",
      "aria-describedby": `${id}-error`,
      ...attributes,
    });
    this.entry = h("div", { class: "entry" }, this.input);
    this.error = h("p", { id: `${id}-error`, class: "error", role: "alert" });
    this.element = h(
      "div",
      { class: "field" },
      h("label", { for: id }, label),
      this.entry,
      this.error,
    );
    this.input.addEventListener("input", () => this.complain(null));
  }

  get text() {
    return this.input.value.trim();
  }

  /** @param {Problem | null} problem */
  complain(problem) {
    this.element.classList.toggle("invalid", problem !== null);
    this.input.setAttribute("aria-invalid", String(problem !== null));
    if (problem) this.element.closest("details")?.toggleAttribute("open", true);
    fill(this.error, problem?.message.replace(`${this.name}: `, ""));
  }
}

/** With either decimal mark. @param {string} text @param {string} name of the field, for a Problem */
export function parseNumber(text, name) {
  const refuse = (/** @type {string} */ why) => new Problem(why, 422, name);
  if (/^[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw refuse(`Write ${text.replace(",", "")} or ${text.replace(",", ".")}.`);
  }
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) throw refuse("Enter a number.");
  return Number(text.replace(",", "."));
}

export class NumberField extends TextField {
  /** How many of the API's units make one of those shown. */
  scale = 1;

  /** @param {string} name @param {string} label @param {string} unit @param {number} [value] */
  constructor(name, label, unit, value) {
    super(name, label, { inputmode: "decimal" });
    this.apiUnit = unit;
    this.unit = h("span", { class: "unit", id: `${this.input.id}-unit` }, unit);
    this.entry.append(this.unit);
    this.input.setAttribute("aria-describedby", `${this.unit.id} ${this.error.id}`);
    if (value !== undefined) this.value = value;
  }

  /** In the API's unit. Throws a Problem if the text is not one plain number. */
  get value() {
    return parseNumber(this.text, this.name) * this.scale;
  }

  set value(value) {
    this.input.value = plain(value / this.scale, this.scale === 1 ? 6 : 1);
  }

  /** Words the refusal as the form does, and offers the largest value that works.
   * @param {Problem | null} problem */
  complain(problem) {
    super.complain(problem);
    if (!problem?.largest || problem.largest <= 0) return;
    const largest = Math.floor((problem.largest / this.scale) * 10 + 1e-6) / 10;
    const useLargest = () => {
      this.input.value = String(largest);
      this.input.dispatchEvent(new Event("input", { bubbles: true }));
      this.input.focus();
    };
    const reason = problem.message
      .replace(new RegExp(`^${this.name} = (\\S+)`), `$1 ${this.apiUnit}`)
      .replace(/ The largest that works is \S+$/, "");
    fill(
      this.error,
      reason,
      button(`Use ${largest} ${this.unit.textContent}`, useLargest, "quiet"),
    );
  }
}

/** One choice of a few. @template {string} Value */
export class Segments {
  /** @param {string} label @param {Record<Value, string>} options labels by value
   * @param {(value: Value) => unknown} [onchange] */
  constructor(label, options, onchange) {
    const name = newId();
    this.inputs = Object.keys(options).map((value) => h("input", { type: "radio", name, value }));
    this.inputs[0].checked = true;
    this.control = h(
      "div",
      {
        class: "segments",
        role: "radiogroup",
        "aria-label": label,
        onchange: () => onchange?.(this.value),
      },
      Object.values(options).map((text, at) =>
        h("label", {}, this.inputs[at], h("span", {}, text)),
      ),
    );
    this.label = label;
  }

  /** The control beside its label, as a line of a form. */
  field() {
    return h("div", { class: "field" }, h("span", {}, this.label), this.control);
  }

  get value() {
    return /** @type {Value} */ (this.inputs.find((input) => input.checked)?.value ?? "");
  }

  set value(value) {
    for (const input of this.inputs) input.checked = input.value === value;
  }
}

/** Run `action`, and show a refusal beside the field that it names, or else in `elsewhere`.
 * @param {TextField[]} fields @param {HTMLElement} elsewhere @param {() => unknown} action
 * @returns {Promise<boolean>} whether it went through */
export async function attempt(fields, elsewhere, action) {
  /** @type {Problem | null} */
  let problem = null;
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    problem = error;
  }
  const named = fields.find((field) => field.name === problem?.field?.split(".").pop());
  for (const field of fields) field.complain(field === named ? problem : null);
  fill(elsewhere, !named && problem?.message);
  return problem === null;
}

export const errorLine = () => h("p", { class: "error", role: "alert" });
