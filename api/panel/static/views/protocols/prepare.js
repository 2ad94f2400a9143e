// Choose, edit or upload a protocol, see it checked, and start a session.

import { Problem, get, latest, post, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { fill, h, setText } from "../../lib/dom.js";
import { Segments, attempt, errorLine } from "../../lib/fields.js";
import { startSession } from "../../lib/session.js";
import { on } from "../../lib/stream.js";
import { button, card, note, row } from "../../lib/widgets.js";
import { SubjectField } from "../../parts/subject-field.js";
import { protocolEditor } from "./editor.js";
import { planSummary, timeline } from "./timeline.js";

const TYPING_MS = 300;

export function preparation() {
  const subject = new SubjectField("A code, such as S01");
  const error = errorLine();
  const list = h("div", {
    class: "choices scroll",
    role: "group",
    "aria-label": "Built-in protocols",
  });
  const title = h("h2");
  const result = h("div", { class: "stack grow" });
  const editor = protocolEditor(() => {
    markChosen(null);
    checkSoon();
  });
  const mode = new Segments("Show", { timeline: "Timeline", file: "Edit the file" }, (shown) => {
    editor.element.hidden = shown !== "file";
  });
  editor.element.hidden = true;
  /** The order on show is the order that runs. @type {number | undefined} */
  let seed;

  /** @param {AbortSignal} [signal] */
  async function check(signal) {
    const request = { protocol_text: editor.text(), subject: subject.code };
    try {
      /** @type {Plan} */
      const plan = await post("/protocols/check", request, signal);
      seed = plan.seed;
      setText(title, plan.protocol);
      fill(result, planSummary(plan), timeline(plan.steps));
    } catch (problem) {
      if (!(problem instanceof Problem) || problem.field === subject.name) throw problem;
      seed = undefined;
      fill(result, note(problem.message, "danger"));
    }
  }
  const recheck = latest((signal) => attempt([subject], error, () => check(signal)));
  let typing = 0;
  function checkSoon() {
    clearTimeout(typing);
    typing = setTimeout(recheck, TYPING_MS);
  }
  subject.input.addEventListener("input", checkSoon);

  /** @param {string | null} name */
  function markChosen(name) {
    for (const choice of list.querySelectorAll("button"))
      choice.ariaPressed = String(choice.name === name);
  }

  /** @param {string} name */
  async function choose(name) {
    const open = async () => editor.open(await get(url`/protocols/${name}/file`), `${name}.toml`);
    const why = h("p", {}, "Save the file first if you want to keep them.");
    if (!editor.unsaved()) await open();
    else if (!(await confirm("Discard your changes?", [why], "Discard", open))) return;
    markChosen(name);
    await recheck();
  }

  async function refresh() {
    await subject.refresh();
    if (list.children.length) return recheck();
    /** @type {Protocol[]} */
    const protocols = await get("/protocols");
    fill(
      list,
      protocols.map(({ name, description }) =>
        h(
          "button",
          { type: "button", name, onclick: () => choose(name) },
          h("b", {}, name),
          h("span", {}, description),
        ),
      ),
    );
    await choose(protocols.find(({ name }) => name === "training")?.name ?? protocols[0].name);
  }

  const begin = () =>
    startSession({ protocol_text: editor.text(), subject: subject.requiredCode, seed });
  const start = button(
    "Start the session",
    () => attempt([subject], error, begin),
    "primary large",
  );
  on("status", ({ state, activity }) => {
    start.disabled = state !== "idle" || activity !== null;
    editor.upload.disabled = state === "running"; // a file dialog would take the Esc key
  });

  const element = h(
    "div",
    { class: "split" },
    card("Protocol", list, editor.upload, subject.element, error, start),
    h(
      "section",
      { class: "card", "aria-label": "Checked timeline" },
      row(title, h("span", { class: "push" }), mode.control),
      h("div", { class: "columns grow" }, editor.element, result),
    ),
  );
  return { element, refresh };
}
