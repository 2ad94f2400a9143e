// A lab's own file in the signal browser, and its report.

import { Problem, get, post, put, url } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { download } from "../../lib/download.js";
import { attempt, errorLine } from "../../lib/fields.js";
import { progressBar, withProgress } from "../../lib/tasks.js";
import { button, card, linkButton, note, row } from "../../lib/widgets.js";
import { reportFrame } from "../records/report.js";
import { SignalBrowser } from "./browser.js";
import { SelectionFields } from "./selection.js";
import { UploadFields, inPanelWords } from "./upload-fields.js";

/** @param {AbortSignal} signal @param {string} id */
export async function uploadPage(signal, id) {
  const path = url`/uploads/${id}`;
  /** @type {Upload} */
  const { name, options } = await get(path, signal);
  const fields = new UploadFields(options);
  const selection = new SelectionFields(path, options.selection);
  const all = [...fields.all, ...selection.all];
  const [error, cautions] = [errorLine(), h("div", { class: "stack tight" })];
  const stage = h("div", { class: "stack" });

  /** Show the file as it is now read. Where that fails, the reason stands in its place. */
  async function open() {
    const asked = get(`${path}/signals`, signal);
    fill(stage, progressBar("", asked, `Reading ${name}`));
    try {
      /** @type {SignalList} */
      const list = await asked;
      fill(
        cautions,
        list.notices.map(({ text, parts }) => note(inPanelWords(text, parts), "warning")),
      );
      fill(stage, cautions, new SignalBrowser(path, list, selection).element);
      if (!list.channels.some(({ role }) => role === "emg"))
        cautions.append(
          note("No channel was recognised as EMG. Name it under EMG, and read again.", "warning"),
        );
    } catch (problem) {
      if (!(problem instanceof Problem)) return;
      fill(
        stage,
        card(
          "The file cannot be read like this",
          note(inPanelWords(problem.message, problem.parts), "danger"),
        ),
      );
      fields.reveal();
    }
  }

  /** Save the options, and then act. @param {() => unknown} action */
  const saving = (action) => () =>
    attempt(all, error, async () => {
      /** @type {Upload} */
      const saved = await put(`${path}/options`, { ...fields.value, selection: selection.value });
      selection.saved(saved.options.selection);
      await action();
    });

  async function clean() {
    const cleaning = withProgress(`${path}/clean`, post(`${path}/clean`, undefined, signal));
    /** @type {CleanedFile} */
    const { warnings } = await cleaning.catch((problem) => {
      throw new Problem(
        signal.aborted ? "" : inPanelWords(problem.message, problem.parts),
        problem.status,
      );
    });
    await open();
    const texts = warnings.map(({ text, parts }) => inPanelWords(text, parts));
    const fresh = texts.filter((text) => !cautions.textContent?.includes(text));
    cautions.append(...fresh.map((text) => note(text, "warning")));
  }

  const analyse = saving(() => (location.hash = `#/signals/uploads/${id}/report`));
  const side = h(
    "div",
    { class: "stack side" },
    card(
      name,
      fields.reading,
      h(
        "div",
        { class: "buttons" },
        linkButton("All signals", "#/signals"),
        button("Read again", saving(open)),
      ),
    ),
    card(
      "What to analyse",
      selection.element,
      fields.analysis,
      error,
      h(
        "div",
        { class: "buttons" },
        button("Show cleaned", saving(clean)),
        button("Analyse", analyse, "primary"),
      ),
    ),
  );
  open();
  return h("div", { class: "split upload" }, side, stage);
}

/** @param {AbortSignal} signal @param {string} id */
export async function uploadReportPage(signal, id) {
  const path = url`/uploads/${id}`;
  /** @type {Upload} */
  const { name } = await get(path, signal);
  const heading = row(
    h("h2", {}, name),
    h("span", { class: "push" }),
    linkButton("Back to its signals", `#/signals/uploads/${id}`),
    button("Save the report", () => download(`${path}/report?download=true`)),
  );
  return h("div", { class: "card filling" }, heading, reportFrame(path));
}
