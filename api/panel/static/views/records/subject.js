// One subject: details, MVC history, today's dose, force model, sessions and runs.

import { Problem, get, post, put, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { fill, h } from "../../lib/dom.js";
import { NumberField } from "../../lib/fields.js";
import { dateTime, fixed, words } from "../../lib/format.js";
import { button, note, row, table } from "../../lib/widgets.js";
import { measureMvc } from "../../parts/mvc.js";
import { SubjectField } from "../../parts/subject-field.js";
import { subjectProgress } from "../studies/progress.js";
import { Corrections, correctionTags, toolbar } from "./corrections.js";
import { eraseButton } from "./erase.js";
import { mvcHistory } from "./mvc-history.js";
import { RUN_COLUMNS } from "./runs.js";
import { SESSION_COLUMNS } from "./sessions.js";
import { subjectFields } from "./subjects.js";

/** @typedef {import("../../lib/dom.js").Child} Child */

/** @type {Omit<CurrentSubject, "code">} */
const UNSAVED = {
  format_version: 1,
  person_id: null,
  side_changed_at: null,
  added_by_session: null,
  mvc_in_force: null,
  side: "right",
  notes: "",
  max_force_n: null,
  mvc_history: [],
  corrections: [],
  archived: false,
};

/** @param {string} title @param {...(Child | Child[])} children */
const part = (title, ...children) =>
  h("section", { class: "stack tight", "aria-label": title }, h("h3", {}, title), ...children);

/** @type {import("./view.js").Page} */
export async function subjectPage(signal, code, reload) {
  const path = url`/subjects/${code}`;
  /** @type {[Progress[], RunRecord[]]} */
  const [sessions, runs] = await Promise.all([
    get(url`/sessions?archived=true&subject=${code}`, signal),
    get(url`/runs?archived=true&subject=${code}`, signal),
  ]);
  /** @type {CurrentSubject | null} */
  const stored = await get(path, signal).catch((problem) => {
    if (problem.status === 404 && runs.length) return null; // a load was started under a new code
    throw problem;
  });
  const subject = stored ?? { ...UNSAVED, code };
  const corrections = new Corrections("subject", code, subject.corrections, (change, undone) => {
    if (change.kind !== "rename") return reload();
    const renaming = subject.corrections.find((made) => made.change === change);
    location.hash = `#/records/subjects/${undone ? renaming?.former_code : change.code}`;
  });

  function rename() {
    const field = new SubjectField("Such as S01", "code", "New code");
    const explanation = "Every run, session and study follows. Earlier exports keep the old code.";
    return corrections.ask(`Change the code ${code}`, "Save", [field], explanation, () => ({
      kind: "rename",
      code: field.requiredCode,
    }));
  }

  async function edit() {
    const fields = subjectFields(subject);
    if (
      await confirm(
        `Edit ${code}`,
        fields.elements,
        "Save",
        () => put(path, fields.read()),
        fields.checked,
      )
    )
      reload();
  }

  async function addMvc() {
    const mvc = new NumberField("mvc_n", "MVC", "N");
    const save = () => post(`${path}/mvc`, { mvc_n: mvc.value });
    if (await confirm("Enter an MVC measured elsewhere", [mvc.element], "Save", save, [mvc]))
      reload();
  }

  const { Subject: _, ...sessionColumns } = SESSION_COLUMNS;
  const { Started, What, Length, Outcome } = RUN_COLUMNS;
  const single = runs.filter(({ context }) => !context.session_id);
  const limit = subject.max_force_n ? `, at most ${fixed(subject.max_force_n, 0)} N` : "";
  const about = stored ? `${words(subject.side)} arm${limit}` : "No details yet: press Edit.";
  return [
    row(
      h("h2", {}, code),
      h("span", { class: "muted" }, about),
      correctionTags(subject),
      h("span", { class: "push" }),
      button("Edit", edit),
      stored && button("Enter an MVC", addMvc),
      stored && button("Measure an MVC", () => measureMvc(code)),
    ),
    toolbar(
      corrections.noteButton(),
      button("Change the code", rename),
      corrections.archiveButton(),
      eraseButton(code, runs.length, sessions.length),
    ),
    subject.notes && h("p", { class: "notes" }, subject.notes),
    h(
      "div",
      { class: "parts scroll" },
      part("Vibration dose today", later(dose(path, signal), signal)),
      part("Force from EMG", later(forceModel(path, sessions, signal, reload), signal)),
      part("Progress over the weeks", subjectProgress(code, signal)),
      part("MVC history", mvcHistory(subject, corrections)),
      part("Sessions", table(sessions, sessionColumns, "None yet.")),
      single.length > 0 &&
        part("Runs outside a session", table(single, { Started, What, Length, Outcome }, "")),
      subject.corrections.length > 0 && part("Notes and corrections", corrections.table()),
    ),
  ];
}

/** Holds the place of something slow. @param {Promise<Child[]>} coming @param {AbortSignal} signal */
function later(coming, signal) {
  const element = h("div", { class: "stack tight" }, h("p", { class: "muted" }, "Loading…"));
  coming.then(
    (children) => fill(element, children),
    (problem) => signal.aborted || fill(element, note(problem.message, "danger")),
  );
  return element;
}

/** @param {string} path @param {AbortSignal} signal */
async function dose(path, signal) {
  /** @type {Dose} */
  const { a8_m_s2, action_m_s2, warning, sensor } = await get(`${path}/dose`, signal);
  return [
    h(
      "p",
      {},
      `A(8) is ${fixed(a8_m_s2, 2)} m/s², against an action value of ${action_m_s2} m/s².`,
    ),
    h("progress", { max: action_m_s2, value: a8_m_s2, "aria-label": "Share of the action value" }),
    h("p", { class: "hint" }, sensor),
    warning && note(warning, "warning"),
  ];
}

/** @param {string} path @param {Progress[]} sessions @param {AbortSignal} signal @param {() => unknown} reload */
async function forceModel(path, sessions, signal, reload) {
  /** @type {SubjectForceModel | null} */
  const model = await get(`${path}/force-model`, signal).catch((problem) => {
    if (problem instanceof Problem && problem.status === 404) return null;
    throw problem;
  });
  const source = sessions.find(
    ({ protocol, state }) => protocol === "emg-force" && state === "completed",
  );
  const fit = () => post(`${path}/force-model`, { session_id: source?.session_id }).then(reload);
  const score = model?.held_out;
  return [
    h(
      "p",
      {},
      model
        ? `Fitted to the session of ${dateTime(model.recorded_at)}. Runs show its estimate.`
        : "No model yet. With one, runs show the force estimated from EMG.",
    ),
    score &&
      h(
        "p",
        {},
        `On held-out data, r² is ${fixed(score.r2, 3)} and the RMS error ${fixed(score.rmse)} N.`,
      ),
    source
      ? row(button(`Fit from the session of ${dateTime(source.started_at)}`, fit))
      : h("p", { class: "hint" }, "Run the emg-force protocol to fit one."),
  ];
}
