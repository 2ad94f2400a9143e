// A checked protocol: its totals, a strip of its steps in time, and the steps themselves.

import { h } from "../../lib/dom.js";
import { NONE, clock, duration, fixed } from "../../lib/format.js";
import { note, readout, readouts, table } from "../../lib/widgets.js";

/** @param {CheckedStep} step */
const kindOf = ({ type, problem }) =>
  problem
    ? "refused"
    : ["load", "sweep", "artifact"].includes(type)
      ? "motor"
      : ["mvc", "hold", "pulsed"].includes(type)
        ? "pull"
        : "rest";

const KINDS = { motor: "The motor pulls", pull: "The subject pulls", rest: "Rest" };

/** @param {Plan} plan */
export function planSummary({ steps, duration_s, peak_force_n, mvc_n, mvc_range_n, warnings }) {
  const refused = steps.filter(({ problem }) => problem);
  const figures = [
    readout("Duration, at most", "", duration(duration_s)),
    readout("Steps", "", String(steps.length)),
    ...(peak_force_n ? [readout("Peak force", "N", fixed(peak_force_n, 0))] : []),
    ...(mvc_n ? [readout("Last MVC", "N", fixed(mvc_n, 0))] : []),
    ...(mvc_range_n ? [readout("Works for an MVC of", "N", mvc_range_n.join("–"))] : []),
  ];
  const count = refused.length === 1 ? "One step" : `${refused.length} steps`;
  const again = mvc_range_n && !mvc_n ? " Percentages are checked once the MVC is measured." : "";
  const verdict = !refused.length
    ? note(`Checked: no step breaks a limit or is out of reach.${again}`, "good")
    : refused.every(({ provisional }) => provisional)
      ? note(`${count} cannot run unless the MVC has changed. It is measured first.`, "warning")
      : note(`${count} cannot run.`, "danger");
  return [
    readouts(figures),
    verdict,
    ...warnings.map((warning) => note(warning, "warning")),
    strip(steps),
  ];
}

/** @param {CheckedStep[]} steps */
function strip(steps) {
  const blocks = steps.map((step) => {
    const block = h("span", { class: kindOf(step), title: `${step.step}. ${step.label}` });
    block.style.flexGrow = String(step.duration_s);
    return block;
  });
  const keys = Object.entries(KINDS).map(([kind, label]) =>
    h("span", { class: `key ${kind}` }, label),
  );
  return h(
    "div",
    { class: "stack tight", "aria-hidden": "true" },
    h("div", { class: "strip" }, blocks),
    h("div", { class: "row small" }, keys),
  );
}

/** @param {CheckedStep[]} steps */
export const timeline = (steps) =>
  table(
    steps,
    {
      Step: ({ step }) => String(step),
      What: ({ label, problem }) => [label, problem && h("p", { class: "error" }, problem)],
      "Starts (min:s)": ({ start_s }) => clock(start_s),
      Lasts: ({ duration_s }) => (duration_s ? duration(duration_s) : NONE),
      Peak: ({ peak_force_n }) => (peak_force_n ? `${fixed(peak_force_n, 0)} N` : NONE),
    },
    "",
  );
