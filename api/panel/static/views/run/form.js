// Sets a load by hand, checks it while it is typed, and starts or changes it.

import { Problem, latest, post, request } from "../../lib/api.js";
import { byId, fill, h, onChange, setText } from "../../lib/dom.js";
import { attempt, errorLine } from "../../lib/fields.js";
import { on, status } from "../../lib/stream.js";
import { button, linkButton } from "../../lib/widgets.js";
import { confirmIfUnknown } from "../../parts/subject-field.js";
import { holdLease, leasing } from "../../shell/lease.js";
import { LoadFields } from "./load-fields.js";
import { loadPreview } from "./preview.js";

const TYPING_MS = 150;

/** @typedef {"start" | "change" | "busy" | "faulted" | "locked" | "uncalibrated"} Mode */

/** @param {Status} status @returns {Mode} */
function modeOf({ state, load, activity, calibrated, locked_by }) {
  if (state === "faulted") return "faulted";
  if (locked_by) return "locked";
  if (!calibrated) return "uncalibrated";
  if (activity) return "busy";
  return state === "idle" ? "start" : state === "running" && load ? "change" : "busy";
}

export function loadForm() {
  const fields = new LoadFields();
  const preview = loadPreview();
  const error = errorLine();
  const hint = h("p", { class: "hint" });
  const report = h("div", { class: "buttons", hidden: true });
  const calibrate = linkButton("Calibrate the rig first", "#/calibration", "primary large");
  const start = button("Start", () => attempt(fields.all, error, startLoad), "primary large");
  const change = button("Apply changes", () => attempt(fields.all, error, changeLoad), "large");
  start.disabled = calibrate.hidden = change.hidden = true;

  async function startLoad() {
    if (fields.subject.code) await fields.requireCurrent();
    const asked = fields.request;
    const begin = async () => {
      byId("stop").focus(); // the answer waits for the rope's slack, and by then the motor moves
      const { run_id } = await leasing(post("/start", { ...asked, lease: true }));
      holdLease((status) => status.run_id === run_id);
    };
    if (!asked.subject) return begin();
    /** @type {Preview} */
    const { refusal, unknown_subject } = await post("/preview", asked);
    await confirmIfUnknown(refusal ? null : unknown_subject, begin);
    byId("stop").focus();
  }

  async function changeLoad() {
    if (fields.subject.code) await fields.requireCurrent();
    await request("PATCH", "/load", fields.changes);
    fields.edited.clear();
  }

  const check = latest((signal) =>
    attempt(fields.all, error, async () => {
      setText(hint, "");
      if (!status?.calibrated) return preview.clear("The preview needs a calibration.");
      const shown = await preview.show(() => fields.request, signal);
      if (shown.refusal) throw new Problem(shown.refusal, 422, shown.field, shown.largest);
      setText(hint, [shown.unknown_subject, shown.warning].filter(Boolean).join(" "));
    }),
  );
  let typing = 0;
  fields.element.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(check, TYPING_MS);
  });

  const showMode = onChange((/** @type {Mode} */ mode) => {
    calibrate.hidden = mode !== "uncalibrated";
    change.hidden = mode !== "change";
    start.hidden = !calibrate.hidden || !change.hidden;
    start.disabled = mode !== "start";
    setText(start, mode === "faulted" ? "Reset the fault to start" : "Start");
    fields.lock(mode === "change");
    fields.edited.clear();
    check();
  });

  const showRunning = onChange((/** @type {Load | null} */ load) => {
    if (!load) return;
    fields.adopt(load);
    check();
  });

  /** @type {string | null} */
  let runId = null;
  const showReport = onChange((/** @type {string | null} */ id) => {
    report.hidden = !id;
    fill(report, id && linkButton("Open the last run's report", `#/records/runs/${id}`));
  });
  on("status", (status) => {
    showMode(modeOf(status));
    showRunning(modeOf(status) === "change" ? status.load : null);
    runId = status.run_id ?? runId;
    showReport(status.run_id ? null : runId);
  });

  const card = h(
    "section",
    { class: "card", "aria-label": "Load" },
    fields.element,
    hint,
    error,
    calibrate,
    start,
    change,
    report,
  );
  const refresh = () => fields.refresh().then(() => check());
  return { element: h("div", { class: "stack side" }, card, preview.element), refresh };
}
