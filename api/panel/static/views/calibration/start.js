// The three calibrations, each with what must be done before it starts.

import { Problem, post } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { h } from "../../lib/dom.js";
import { Segments, TextField } from "../../lib/fields.js";
import { on, status } from "../../lib/stream.js";
import { button, card, note } from "../../lib/widgets.js";
import { holdLease, leasing } from "../../shell/lease.js";

/** @param {string[]} steps */
const checklist = (...steps) =>
  h(
    "ol",
    {},
    steps.map((step) => h("li", {}, step)),
  );
const standIn = () =>
  status?.simulated &&
  note("On this simulated rig, the wedge and any weights are handled for you.");

function tare() {
  const steps = checklist(
    "Let go of the handle, so that nothing pulls on the load cell.",
    "Read the new zero, then accept or discard it.",
  );
  return confirm("Tare the load cell", [steps], "Read the zero", () => post("/calibrations/tare"));
}

/** @param {TextField} field */
function numbersIn(field) {
  const words = field.text.split(/,?[;\s]+/).filter(Boolean);
  const bad = words.find(
    (word) => !/^\d+([.,]\d+)?$/.test(word) || /^[1-9]\d{0,2},\d{3}$/.test(word),
  );
  if (bad)
    throw new Problem(
      `${bad} is not one plain number. Separate them with spaces, as in: 0 50 100`,
      422,
      field.name,
    );
  if (words.length < 3) throw new Problem("A line needs at least three points.", 422, field.name);
  return words.map((word) => Number(word.replace(",", ".")));
}

function loadCell() {
  const own = new TextField("points", "Values", { placeholder: "0 5 10 20" });
  own.element.hidden = true;
  const kinds = {
    standard: "0 to 300 N, by 10",
    forces_n: "My own, in N",
    masses_kg: "My own, in kg",
  };
  const kind = new Segments(
    "Points",
    kinds,
    (value) => (own.element.hidden = value === "standard"),
  );
  const steps = checklist(
    "Fit wedge B, so that the bar is blocked. The drive stays off.",
    "Apply each force with a dynamometer or weights, and take its point.",
  );
  const start = () =>
    post(
      "/calibrations/load-cell",
      kind.value === "standard" ? {} : { [kind.value]: numbersIn(own) },
    );
  return confirm(
    "Calibrate the load cell",
    [steps, standIn(), kind.field(), own.element],
    "Start",
    start,
    [own],
  );
}

/** Ask before the motor pulls on the wedge.
 * @param {string} title @param {string} caution @param {HTMLElement | null} options
 * @param {() => unknown} start */
function confirmWedge(title, caution, options, start) {
  const free = h("input", { type: "checkbox" });
  const steps = checklist("Fit wedge A, so that the motor pulls on the load cell.", caution);
  const promise = h(
    "label",
    { class: "check" },
    free,
    "Wedge A is in, and nobody holds the handle",
  );
  return confirm(title, [steps, standIn(), options, promise], "Start the motor", () => {
    if (!free.checked) throw new Problem("Check the wedge and the handle, then tick the box.", 422);
    return start();
  });
}

function actuator() {
  const method = new Segments("Method", {
    fast: "Fast, under 1 min",
    grid: "Full grid, about 8 min",
  });
  const caution = "Keep everyone clear: the motor pulls hard, and vibrates.";
  return confirmWedge("Calibrate the actuator", caution, method.field(), async () => {
    const asked = { method: method.value, handle_free: true, lease: true };
    await leasing(post("/calibrations/actuator", asked));
    holdLease(({ activity }) => activity === "calibration");
  });
}

export const testDrive = () =>
  confirmWedge("Test the drive", "Keep everyone clear: the drive may misbehave again.", null, () =>
    post("/calibrations/drive-test", { handle_free: true }),
  );

/** @param {() => unknown} onstart */
export function starters(onstart) {
  /** @type {[string, string, () => Promise<boolean>][]} */
  const offers = [
    ["Tare", "A new zero. Do this before each visit.", tare],
    ["Load cell", "Known forces against wedge B, with the drive off.", loadCell],
    ["Actuator", "The motor's response against wedge A. Needs the load cell first.", actuator],
  ];
  const choices = h(
    "fieldset",
    { class: "choices" },
    offers.map(([title, text, ask]) => {
      const choice = button("", () => ask().then(onstart));
      choice.append(h("b", {}, title), h("span", {}, text));
      return choice;
    }),
  );
  on("status", ({ state, activity }) => (choices.disabled = state !== "idle" || activity !== null));
  return card("Start a calibration", choices);
}
