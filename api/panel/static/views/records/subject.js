// One subject: details, MVC history, today's dose, force model and sessions.

import { Problem, get, post, put, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { fill, h } from "../../lib/dom.js";
import { NumberField } from "../../lib/fields.js";
import { dateTime, fixed, words } from "../../lib/format.js";
import { button, note, row, table, tag } from "../../lib/widgets.js";
import { SESSION_COLUMNS } from "./sessions.js";
import { subjectFields } from "./subjects.js";

/** @typedef {import("../../lib/dom.js").Child} Child */

/** @param {string} title @param {...(Child | Child[])} children */
const part = (title, ...children) =>
  h("section", { class: "stack tight", "aria-label": title }, h("h3", {}, title), ...children);

/** @type {import("./view.js").Page} */
export async function subjectPage(signal, code, reload) {
  const path = url`/subjects/${code}`;
  /** @type {[Subject, Progress[]]} */
  const [subject, sessions] = await Promise.all([
    get(path, signal),
    get(url`/sessions?subject=${code}`, signal),
  ]);

  async function edit() {
    const fields = subjectFields(subject);
    if (
      await confirm(`Edit ${code}`, fields.elements, "Save", () => put(path, fields.read()), [
        fields.notes,
      ])
    )
      reload();
  }

  async function addMvc() {
    const mvc = new NumberField("mvc_n", "MVC", "N");
    const save = () => post(`${path}/mvc`, { mvc_n: mvc.value });
    if (await confirm("Enter an MVC measured elsewhere", [mvc.element], "Save", save, [mvc]))
      reload();
  }

  const history = table(
    subject.mvc_history.toReversed(),
    {
      Date: ({ measured_at }) => dateTime(measured_at),
      MVC: ({ mvc_n }) => `${fixed(mvc_n, 0)} N`,
      How: ({ session_id, reference, simulated }) =>
        row(
          !session_id ? "Entered" : reference ? "Measured" : "Measured after a trial",
          simulated && tag("simulated"),
        ),
    },
    "None yet.",
  );
  const { Subject: _, ...columns } = SESSION_COLUMNS;
  return [
    row(
      h("h2", {}, code),
      h("span", { class: "muted" }, `${words(subject.side)} arm`),
      h("span", { class: "push" }),
      button("Edit", edit),
      button("Enter an MVC", addMvc),
    ),
    subject.notes && h("p", { class: "notes" }, subject.notes),
    h(
      "div",
      { class: "parts scroll" },
      part("Vibration dose today", later(dose(path, signal), signal)),
      part("Force from EMG", later(forceModel(path, sessions, signal, reload), signal)),
      part("MVC history", history),
      part("Sessions", table(sessions, columns, "None yet.")),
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
