// Stored runs.

import { Problem, get, url } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { NONE, dateTime, describeLoad, duration } from "../../lib/format.js";
import { row, tag } from "../../lib/widgets.js";
import { filteredList, subjectLink } from "./list.js";
import { exportButtons, reportFrame } from "./report.js";

/** @param {RunRecord} run */
const tags = ({ outcome, simulated }) => [tag(outcome ?? "running"), simulated && tag("simulated")];

/** @param {RunRecord} run */
const sessionLink = ({ context: { session_id, protocol, step } }) =>
  session_id
    ? h("a", { href: `#/records/sessions/${session_id}` }, `${protocol}, step ${step}`)
    : NONE;

/** @param {RunRecord} run */
const describe = ({ load, context }) =>
  load
    ? describeLoad(load)
    : ({ mvc: "MVC effort", hold: "Hold", pulsed: "Pulsed hold", resting: "Resting EMG" }[
        context.type ?? ""
      ] ?? "Drive off");

/** @type {import("./view.js").Page} */
export async function runsPage(signal) {
  /** @type {RunRecord[]} */
  const runs = await get("/runs", signal);
  return filteredList(
    runs,
    (run) => [
      run.id,
      dateTime(run.started_at),
      run.subject,
      describe(run),
      run.outcome,
      run.context.protocol,
    ],
    {
      Started: ({ id, started_at }) =>
        h("a", { href: `#/records/runs/${id}` }, dateTime(started_at)),
      Subject: ({ subject }) => subjectLink(subject),
      What: describe,
      Length: ({ started_at, ended_at }) =>
        ended_at ? duration((Date.parse(ended_at) - Date.parse(started_at)) / 1000) : NONE,
      Session: sessionLink,
      Outcome: (run) => row(tags(run)),
    },
    "No runs yet. Start one under Run.",
  );
}

/** @type {import("./view.js").Page} */
export async function runPage(signal, id) {
  // From the list, since the run's own route waits for its analysis.
  /** @type {RunRecord | undefined} */
  const run = (await get("/runs", signal)).find((/** @type {RunRecord} */ run) => run.id === id);
  if (!run) throw new Problem(`There is no run ${id}.`, 404);
  const path = url`/runs/${id}`;
  const when = h("span", { class: "muted" }, dateTime(run.started_at));
  return [
    row(
      h("h2", {}, describe(run)),
      when,
      run.subject && subjectLink(run.subject),
      tags(run),
      h("span", { class: "push" }),
      run.outcome ? exportButtons(path) : [],
    ),
    run.outcome
      ? reportFrame(path)
      : h("p", { class: "empty under-way" }, "The report appears when the run has ended."),
  ];
}
