// A stored run in the signal browser, with the choice of what to analyse.

import { get, put, url } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { attempt, errorLine } from "../../lib/fields.js";
import { dateTime, describeLoad } from "../../lib/format.js";
import { button, card, linkButton, note, tag } from "../../lib/widgets.js";
import { SignalBrowser } from "./browser.js";
import { overlayCard } from "./overlay.js";
import { SelectionFields } from "./selection.js";

/** @param {AbortSignal} signal @param {string} id */
export async function runPage(signal, id) {
  const path = url`/runs/${id}`;
  /** @type {[SignalList, ApiSelection, RunRecord[]]} */
  const [list, saved, runs] = await Promise.all([
    get(`${path}/signals`, signal),
    get(`${path}/selection`, signal),
    get("/runs?archived=true", signal),
  ]);
  const run = runs.find((each) => each.id === id);
  const selection = new SelectionFields(path, saved);
  const browser = new SignalBrowser(path, list, selection);
  const [error, done] = [errorLine(), h("p", { class: "hint", role: "status" })];
  selection.listen(() => fill(done));

  const save = () =>
    attempt(selection.all, error, async () => {
      if (selection.isChanged) selection.saved(await put(`${path}/selection`, selection.value));
      fill(done, "Saved. Every result now follows it, and the run's page can undo it.");
    });
  const report = async () => (await save()) && (location.hash = `#/records/runs/${id}`);

  const side = h(
    "div",
    { class: "stack side" },
    card(
      run ? describeLoad(run.load) : id,
      run &&
        h(
          "p",
          { class: "muted" },
          [run.subject, dateTime(run.started_at)].filter(Boolean).join(" · "),
          " ",
          run.simulated && tag("simulated"),
        ),
      list.warnings.map((text) => note(text, "warning")),
      h(
        "div",
        { class: "buttons" },
        linkButton("All signals", "#/signals"),
        linkButton("Report", `#/records/runs/${id}`),
      ),
    ),
    card(
      "What to analyse",
      selection.element,
      error,
      h("div", { class: "buttons" }, button("Save", save), button("Analyse", report, "primary")),
      done,
    ),
    overlayCard(
      browser,
      runs.filter((other) => other.outcome && other.id !== id),
    ),
  );
  return h("div", { class: "split" }, side, browser.element);
}
