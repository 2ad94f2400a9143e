// Stored sessions.

import { get, url } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { NONE, dateTime, fixed } from "../../lib/format.js";
import { follow, isOpen, session } from "../../lib/session.js";
import { button, row, tag } from "../../lib/widgets.js";
import { filteredList, subjectLink } from "./list.js";
import { exportButtons, reportFrame } from "./report.js";

/** Bring a session back to its controls. Nothing moves until it is resumed there.
 * @param {Progress} progress */
function continueButton(progress, style = "") {
  const open = () => {
    if (session?.state !== "running") follow(progress);
    location.hash = "#/protocols";
  };
  return isOpen(progress) && button("Go to its controls", open, style);
}

/** @type {Parameters<typeof filteredList<Progress>>[2]} */
export const SESSION_COLUMNS = {
  Started: ({ session_id, started_at }) =>
    h("a", { href: `#/records/sessions/${session_id}` }, dateTime(started_at)),
  Subject: ({ subject }) => subjectLink(subject),
  Protocol: ({ protocol }) => protocol,
  MVC: ({ mvc_n }) => (mvc_n ? `${fixed(mvc_n, 0)} N` : NONE),
  State: (progress) =>
    row(
      tag(progress.state),
      progress.step !== null && `at step ${progress.step} of ${progress.step_count}`,
      continueButton(progress, "quiet"),
    ),
};

/** @type {import("./view.js").Page} */
export async function sessionsPage(signal) {
  /** @type {Progress[]} */
  const sessions = await get("/sessions", signal);
  const terms = (/** @type {Progress} */ one) => [
    one.session_id,
    dateTime(one.started_at),
    one.subject,
    one.protocol,
    one.state,
  ];
  return filteredList(
    sessions,
    terms,
    SESSION_COLUMNS,
    "No sessions yet. Start one under Protocols.",
  );
}

/** @type {import("./view.js").Page} */
export async function sessionPage(signal, id) {
  const path = url`/sessions/${id}`;
  /** @type {Progress} */
  const progress = await get(path, signal);
  const running = progress.state === "running";
  const when = h("span", { class: "muted" }, dateTime(progress.started_at));
  return [
    row(
      h("h2", {}, progress.protocol),
      when,
      subjectLink(progress.subject),
      tag(progress.state),
      h("span", { class: "push" }),
      continueButton(progress),
      running ? [] : exportButtons(path),
    ),
    running
      ? h("p", { class: "empty under-way" }, "The report appears when the session pauses or ends.")
      : reportFrame(path),
  ];
}
