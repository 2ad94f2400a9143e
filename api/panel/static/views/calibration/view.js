// Calibration: a guide on the left, and its result or the history on the right.

import { get, latest, post, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { fill, h, onChange } from "../../lib/dom.js";
import { dateTime, fixed } from "../../lib/format.js";
import { animate, force } from "../../lib/signals.js";
import { on } from "../../lib/stream.js";
import { button, card, linkButton, note, readout, readouts } from "../../lib/widgets.js";
import { forceScope } from "../../parts/scope.js";
import { guide, isOpen } from "./guide.js";
import { history } from "./history.js";
import { nameOf } from "./names.js";
import { pointsChart, resultCard } from "./result.js";
import { starters } from "./start.js";

const SPAN_S = 10;
const READABLE_MS = 200;

/** @returns {View} */
export function calibrationView() {
  const scope = forceScope(false);
  const taken = pointsChart();
  const result = resultCard();
  const past = h("div", { class: "stack grow" });
  const pastCard = card("History", past);
  const outcome = h("div", { class: "stack", role: "status" });
  const steps = h("div", { class: "stack grow" });
  const starting = starters(() => refresh());
  const side = h("div", { class: "stack side" }, readings(), outcome, steps, starting);
  const main = h(
    "div",
    { class: "stack calibration" },
    scope.element,
    taken.element,
    result.element,
    pastCard,
  );
  for (const part of [scope.element, taken.element, result.element, steps]) part.hidden = true;
  animate(scope.element, () => scope.draw(SPAN_S));
  /** @type {string | undefined} */
  let chosenId;
  const showGuide = guide(steps, () => refresh());

  const refresh = latest(async (signal) => {
    /** @type {Procedure | null} */
    const procedure = await get("/calibrations/procedure", signal);
    const open = procedure && isOpen(procedure) ? procedure : null;
    starting.hidden = pastCard.hidden = Boolean(open);
    steps.hidden = !open;
    scope.element.hidden = open?.state !== "running";
    taken.element.hidden = open?.state !== "waiting";
    if (!open) return showHistory(procedure, signal);
    fill(outcome);
    showGuide(open);
    taken.show(open.points);
    result.show(open.proposal, "proposed");
  });

  /** @param {Procedure | null} last @param {AbortSignal} signal */
  async function showHistory(last, signal) {
    /** @type {Overview} */
    const { records, warnings } = await get("/calibrations", signal);
    const entry =
      records.find(({ id }) => id === chosenId) ?? records.find(({ in_force }) => in_force);
    const ending =
      last &&
      note(
        [last.problem, last.prompt].join(" "),
        last.problem ? "danger" : last.state === "accepted" ? "good" : "",
      );
    fill(
      outcome,
      ending,
      warnings.map((warning) => note(warning, "warning")),
    );
    fill(past, history(records, entry));
    if (!entry) return result.show(null, "");
    const restore = () => {
      const what = h(
        "p",
        {},
        `${nameOf(entry)}, of ${dateTime(entry.created_at)}. Later runs will use it.`,
      );
      const activate = () => post(url`/calibrations/${entry.id}/activate`).then(() => refresh());
      return confirm("Put this calibration back in force?", [what], "Put in force", activate);
    };
    result.show(
      await get(url`/calibrations/${entry.id}`, signal),
      entry.in_force ? "in_force" : "earlier",
      [
        !entry.in_force && button("Put in force", restore),
        linkButton("Report", `#/records/calibrations/${entry.id}`),
      ],
    );
  }

  // The stream leaves out the proposal, so a new state is fetched whole.
  const onNews = onChange(() => refresh());
  on("calibration", (news) => {
    onNews([news.method, news.state, news.points, news.problem]);
    if (news.state === "running") showGuide({ ...news, proposal: null });
  });
  const onActivity = onChange(() => refresh());
  on("status", ({ activity }) => onActivity(activity));

  const show = (/** @type {string[]} */ [id]) => {
    chosenId = id;
    return refresh();
  };
  return { element: h("section", { class: "split wide" }, side, main), show };
}

function readings() {
  const [volts, newtons] = [readout("Load cell", "V"), readout("Force", "N")];
  let readAt = 0;
  on("rig", ({ load_cell_v }) => {
    if (performance.now() - readAt < READABLE_MS) return;
    readAt = performance.now();
    volts.set(fixed(load_cell_v, 3));
    newtons.set(fixed(force.level(0.25).mean));
  });
  return readouts([volts, newtons], "card live");
}
