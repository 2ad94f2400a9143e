// What an uploaded file may leave open: which channel is what, its rate, and how its text is written.

import { Problem } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { NumberField, Segments, TextField, parseNumber } from "../../lib/fields.js";

/** Each option's label, and an example. @type {Record<keyof ReadingOptions, [string, string]>} */
const READING = {
  emg: ["EMG", "biceps, 1-8 or EMG*"],
  accel: ["Accel.", "acc*, 9-11 or none"],
  force: ["Force", "load, 12 or none"],
  rate_hz: ["Rate, Hz", "2000, or 2000; acc*=148"],
  unit: ["Unit", "mV, or mV; force=N"],
  sheet: ["Sheet", "A name or a number"],
  encoding: ["Encoding", "cp1250"],
  separator: ["Separator", ", ; tab or space"],
  decimal: ["Decimal", ". or ,"],
};
const METHODS = {
  "": "Auto",
  fit: "Fit",
  nlms: "NLMS",
  rls: "RLS",
  bandstop: "Band-stop",
  none: "None",
};
/** @type {Record<string, string>} */
const LABELS = {
  ...Object.fromEntries(Object.entries(READING).map(([name, [label]]) => [name, label])),
  grid: "Grid",
  method: "Method",
  vibration_hz: "Vibration",
};

/** @param {ApiOption} option */
function asField({ name, value }) {
  const pairs = value instanceof Object && Object.entries(value).map((pair) => pair.join("="));
  return `“${LABELS[name] ?? name}”${value ? ` as ${pairs || value}` : ""}`;
}

/** Name the options that a message mentions as the fields here.
 * @param {string} text @param {Notice["parts"]} parts */
export const inPanelWords = (text, parts) =>
  parts.map((part) => (typeof part === "string" ? part : asField(part))).join("") || text;

export class UploadFields {
  #reading = Object.entries(READING).map(
    ([name, [label, placeholder]]) =>
      new TextField(name, label, { placeholder, spellcheck: "false" }),
  );
  #grid = new TextField("grid", "Grid", { placeholder: "None, or as in 8x8:4" });
  #vibration = new NumberField("vibration_hz", "Vibration", "Hz");
  #mains = new Segments("Mains", { "": "Auto", "50 Hz": "50 Hz", "60 Hz": "60 Hz" });
  #method = new Segments("Method", METHODS);
  #rare = more(
    "Unit, sheet and text format",
    this.#reading.slice(4).map((field) => field.element),
  );

  all = [...this.#reading, this.#grid, this.#vibration];
  reading = h(
    "div",
    { class: "fields" },
    this.#reading.slice(0, 4).map((field) => field.element),
    this.#rare,
  );
  analysis = more("Grid and treatment", [
    this.#grid.element,
    this.#vibration.element,
    this.#mains.field(),
    this.#method.field(),
  ]);

  /** @param {UploadOptions} options */
  constructor({ reading, grid, vibration_hz, mains_hz, method }) {
    const stored = new Map(Object.entries(reading));
    for (const field of this.#reading) field.input.value = asText(stored.get(field.name));
    this.#grid.input.value = grid ?? "";
    this.#vibration.input.value = String(vibration_hz ?? "");
    this.#vibration.input.placeholder = "Automatic";
    this.#mains.value = mains_hz ? `${mains_hz} Hz` : "";
    this.#method.value = method ?? "";
    this.#rare.open = this.#reading.slice(4).some(({ text }) => text);
    this.analysis.open = Boolean(grid || vibration_hz || mains_hz || method);
  }

  /** Throws a Problem that names the field at fault. */
  get value() {
    const given = this.#reading.filter(({ text }) => text);
    return {
      reading: Object.fromEntries(given.map(({ name, text }) => [name, parsed(name, text)])),
      grid: this.#grid.text || null,
      vibration_hz: this.#vibration.text ? this.#vibration.value : null,
      mains_hz: parseInt(this.#mains.value) || null,
      method: this.#method.value || null,
    };
  }

  reveal() {
    this.#rare.open = true;
  }
}

/** @param {string} summary @param {HTMLElement[]} fields */
const more = (summary, fields) =>
  h("details", {}, h("summary", {}, summary), h("div", { class: "fields" }, fields));

/** @param {string} name @param {string} text */
function parsed(name, text) {
  if (["emg", "accel", "force"].includes(name)) return [text];
  if (name !== "rate_hz" && name !== "unit") return text;
  const pairs = text
    .split(";")
    .filter((part) => part.trim())
    .map((part) => {
      const at = part.lastIndexOf("=");
      const value = part.slice(at + 1).trim();
      return [part.slice(0, Math.max(at, 0)).trim(), name === "unit" ? value : hertz(value)];
    });
  return Object.fromEntries(pairs);
}

/** @param {string} text */
function hertz(text) {
  const rate_hz = parseNumber(text.replace(/\s*hz$/i, ""), "rate_hz");
  if (rate_hz > 0) return rate_hz;
  throw new Problem("A rate is above 0 Hz.", 422, "rate_hz");
}

/** @param {unknown} option as the service holds it */
function asText(option) {
  if (Array.isArray(option)) return option.join(", ");
  if (!option || typeof option !== "object") return String(option ?? "");
  return Object.entries(option)
    .map(([name, value]) => (name ? `${name}=${value}` : value))
    .join("; ");
}
