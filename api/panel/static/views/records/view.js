// Records: runs, sessions and subjects, each as a list and one by one.

import { Problem, latest } from "../../lib/api.js";
import { fill, h, onChange } from "../../lib/dom.js";
import { on } from "../../lib/stream.js";
import { note } from "../../lib/widgets.js";
import { calibrationPage } from "./report.js";
import { runPage, runsPage } from "./runs.js";
import { sessionPage, sessionsPage } from "./sessions.js";
import { subjectPage } from "./subject.js";
import { subjectsPage } from "./subjects.js";

/** @typedef {import("../../lib/dom.js").Child} Child */
/** @typedef {(signal: AbortSignal, id: string, reload: () => unknown) => Promise<Child[]>} Page */

/** The list, then the page of one. @type {Record<string, [Page, Page]>} */
const PAGES = {
  runs: [runsPage, runPage],
  sessions: [sessionsPage, sessionPage],
  subjects: [subjectsPage, subjectPage],
  calibrations: [runsPage, calibrationPage],
};
const TABS = { runs: "Runs", sessions: "Sessions", subjects: "Subjects" };

/** @returns {View} */
export function recordsView() {
  const tabs = Object.entries(TABS).map(([kind, title]) =>
    h("a", { href: `#/records/${kind}` }, title),
  );
  const page = h("div", { class: "stack grow" });
  const element = h(
    "section",
    { class: "records" },
    h("div", { class: "card" }, h("nav", { class: "tabs", "aria-label": "Records" }, tabs), page),
  );
  let [kind, id] = ["runs", ""];

  /** @type {() => Promise<void>} */
  const load = latest(async (signal) => {
    try {
      fill(page, await PAGES[kind][id ? 1 : 0](signal, id, load));
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem;
      fill(page, note(problem.message, "danger"));
    }
  });

  // A list gains a line when a run begins, and a run gains its report when it ends.
  const onRun = onChange(() => {
    const waiting = page.querySelector(".under-way") || (!id && kind !== "subjects");
    if (!element.hidden && waiting) load();
  });
  on("status", ({ run_id, activity }) => onRun([run_id, activity]));

  /** @param {string[]} path */
  function show([asked, one = ""]) {
    [kind, id] = [Object.hasOwn(PAGES, asked) ? asked : "runs", one];
    for (const tab of tabs) tab.ariaCurrent = tab.hash === `#/records/${kind}` ? "page" : null;
    fill(page, h("p", { class: "empty" }, "Loading…"));
    return load();
  }
  return { element, show };
}
