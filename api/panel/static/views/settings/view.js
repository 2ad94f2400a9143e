// Settings: the limits, the signal processing, the doctor, and the simulator's controls.

import { post, put } from "../../lib/api.js";
import { fill, h, onChange } from "../../lib/dom.js";
import { Segments, attempt, errorLine } from "../../lib/fields.js";
import { words } from "../../lib/format.js";
import { on, status } from "../../lib/stream.js";
import { chooseTheme, chosenTheme } from "../../lib/theme.js";
import { button, card, row, table, tag } from "../../lib/widgets.js";
import { commissioningCard } from "./commissioning.js";
import { limitsCard } from "./limits.js";
import { simulatorCard } from "./simulator.js";

/** @returns {View} */
export function settingsView() {
  const limits = limitsCard();
  const commissioning = commissioningCard();
  const theme = new Segments(
    "Theme",
    { system: "As the system", light: "Light", dark: "Dark" },
    chooseTheme,
  );
  theme.value = chosenTheme();
  const element = h(
    "section",
    { class: "split wide settings" },
    h(
      "div",
      { class: "stack" },
      limits.element,
      processingCard(),
      card("This browser", theme.field()),
    ),
    h("div", { class: "stack" }, commissioning.element, simulatorCard(), doctorCard()),
  );
  function show() {
    limits.refresh();
    commissioning.refresh();
  }
  return { element, show };
}

function processingCard() {
  const error = errorLine();
  /** @param {object} choice */
  const save = async (choice) =>
    (await attempt([], error, () => put("/settings", choice))) || show();
  /** @type {Segments<string>} */
  const canceller = new Segments(
    "Canceller",
    { nlms: "NLMS", rls: "RLS", none: "None" },
    (canceller) => save({ canceller }),
  );
  const trim = new Segments("Force trim", { on: "On", off: "Off" }, (value) =>
    save({ trim: value === "on" }),
  );
  function show() {
    canceller.value = status?.canceller ?? "";
    trim.value = status?.trim ? "on" : "off";
  }
  const follow = onChange(show);
  on("status", (status) => follow([status.canceller, status.trim]));
  return card(
    "Processing",
    canceller.field(),
    h(
      "p",
      { class: "hint" },
      "Takes the vibration out of the EMG. NLMS is the published method, and RLS removes more. Raw signals are always kept.",
    ),
    trim.field(),
    h("p", { class: "hint" }, "Corrects the force from the load cell during a run."),
    error,
  );
}

function doctorCard() {
  const error = errorLine();
  const findings = h("div", { role: "status" });
  async function examine() {
    fill(findings, h("p", { class: "muted" }, "Watching the rig…"));
    /** @type {Finding[]} */
    const found = (await post("/doctor").finally(() => fill(findings))).findings;
    const worstFirst = ["failed", "warning", "ok"].flatMap((level) =>
      found.filter((one) => one.level === level),
    );
    const columns = {
      Check: (/** @type {Finding} */ { check }) => words(check),
      Result: (/** @type {Finding} */ { level }) => tag(level),
      Finding: (/** @type {Finding} */ { text, remedy }) => [
        text,
        remedy && h("p", {}, h("b", {}, remedy)),
      ],
    };
    fill(findings, table(worstFirst, columns, ""));
  }
  const hint = h(
    "span",
    { class: "hint" },
    "Looks at the wiring, the signals and the timing. Nothing moves.",
  );
  return card(
    "Doctor",
    row(
      button("Check the rig", () => attempt([], error, examine)),
      hint,
    ),
    error,
    findings,
  );
}
