// The calibration under way, one step at a time.

import { post } from "../../lib/api.js";
import { fill, h, onChange, setText } from "../../lib/dom.js";
import { NumberField, attempt, errorLine } from "../../lib/fields.js";
import { NONE, fixed, plain } from "../../lib/format.js";
import { button, table } from "../../lib/widgets.js";
import { nameOf } from "./names.js";

/** @param {Procedure} procedure */
export const isOpen = ({ state }) => ["waiting", "running", "proposed"].includes(state);

/** @param {HTMLElement} parent @param {() => Promise<void>} refresh
 * @returns {(procedure: Procedure) => void} */
export function guide(parent, refresh) {
  const title = h("h2");
  const stages = ["Prepare", "Measure", "Review"].map((stage) => h("li", {}, stage));
  const prompt = h("p", { class: "instruction", "aria-live": "polite" });
  const bar = h("progress", { "aria-label": "Progress" });
  const [problem, error] = [errorLine(), errorLine()];
  const applied = new NumberField("force_n", "Applied", "N");
  const points = h("div", { class: "stack grow" });
  /** The point that the field is for. @type {number | null} */
  let index = null;

  /** @param {string} action @param {() => unknown} [body] */
  const send = (action, body) => async () => {
    await attempt([applied], error, () => post(`/calibrations/procedure/${action}`, body?.()));
    await refresh();
  };
  const take = button(
    "Take the point",
    send("points", () => ({ index, force_n: applied.value })),
    "primary large",
  );
  const fit = button("Fit these points", send("fit"));
  const accept = button("Accept", send("accept"), "primary");
  const discard = button("Discard", send("cancel"));
  const taking = h("div", { class: "stack" }, applied.element, take);
  applied.element.addEventListener("keydown", (event) => event.key === "Enter" && take.click());

  /** @param {number | null} next @param {Point[]} all */
  function aimAt(next, all) {
    index = next;
    taking.hidden = next === null;
    if (next === null) return;
    applied.input.value = plain(all[next].force_n, 3);
    setText(
      take,
      `${all[next].voltage_v === null ? "Take" : "Retake"} point ${next + 1} of ${all.length}`,
    );
  }

  const showPoints = onChange(
    (/** @type {Pick<Procedure, "points" | "next_index">} */ { points: all, next_index }) => {
      aimAt(next_index, all);
      points.hidden = !all.length;
      const retake = (/** @type {number} */ at) => {
        aimAt(at, all);
        take.focus();
      };
      const list = table(
        all,
        {
          Point: (_, at) => String(at + 1),
          Force: ({ force_n }) => `${plain(force_n)} N`,
          Reading: ({ voltage_v }) => (voltage_v === null ? NONE : `${fixed(voltage_v, 3)} V`),
          "": ({ voltage_v }, at) =>
            voltage_v !== null && button("Retake", () => retake(at), "quiet"),
        },
        "",
      );
      fill(points, list);
      const line = next_index === null ? null : list.querySelectorAll("tr")[next_index + 1];
      if (!line) return;
      line.ariaCurrent = "true";
      list.scrollTop = line.offsetTop - list.clientHeight / 2;
    },
  );

  const buttons = h("div", { class: "buttons" }, accept, fit, discard);
  parent.append(
    h(
      "section",
      { class: "card grow", "aria-label": "Guide" },
      title,
      h("ol", { class: "stages" }, stages),
      prompt,
      bar,
      problem,
      taking,
      error,
      buttons,
      points,
    ),
  );

  return (procedure) => {
    const { state, points: all, next_index } = procedure;
    const proposed = state === "proposed";
    setText(title, nameOf(procedure));
    stages.forEach((stage, at) => (stage.ariaCurrent = at === (proposed ? 2 : 1) ? "step" : null));
    const fitting = state === "waiting" && next_index === null && !procedure.problem;
    const review = "Review the result, then accept or discard it.";
    setText(prompt, proposed ? review : fitting ? "Fitting the line…" : procedure.prompt);
    setText(problem, procedure.problem ?? "");
    bar.value = procedure.progress;
    bar.hidden = proposed;
    accept.hidden = !proposed;
    fit.hidden =
      state !== "waiting" ||
      next_index === null ||
      all.filter(({ voltage_v }) => voltage_v !== null).length < 3;
    setText(discard, proposed ? "Discard" : "Cancel");
    showPoints({ points: all, next_index });
  };
}
