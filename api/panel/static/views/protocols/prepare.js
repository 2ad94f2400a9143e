// Choose, edit or upload a protocol, see it checked, and start a session.

import { Problem, get, latest, post, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { fill, h, setText } from "../../lib/dom.js";
import { Segments, attempt, errorLine } from "../../lib/fields.js";
import { dateTime } from "../../lib/format.js";
import { startSession } from "../../lib/session.js";
import { on } from "../../lib/stream.js";
import { button, card, note, row } from "../../lib/widgets.js";
import { measureMvc } from "../../parts/mvc.js";
import { SubjectField, confirmIfUnknown } from "../../parts/subject-field.js";
import { protocolEditor } from "./editor.js";
import { planSummary, timeline } from "./timeline.js";

const TYPING_MS = 300;

export function preparation() {
  const subject = new SubjectField("A code, such as S01");
  const error = errorLine();
  const list = h("div", {
    class: "choices scroll",
    role: "group",
    "aria-label": "Protocols",
  });
  const title = h("h2");
  const result = h("div", { class: "stack grow" });
  const editor = protocolEditor(() => {
    markChosen(null);
    checkSoon();
  }, keep);
  const versions = h("select", { "aria-label": "Version", hidden: true });
  const mode = new Segments("Show", { timeline: "Timeline", file: "Edit the file" }, (shown) => {
    editor.element.hidden = shown !== "file";
  });
  editor.element.hidden = !editor.unsaved();
  if (editor.unsaved()) mode.value = "file";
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

  /** @param {string} name @param {string} [version] by default the newest */
  async function choose(name, version) {
    async function open() {
      const kept = await listVersions(name, version);
      const query = kept ? url`?version=${versions.value}` : "";
      const text = await get(url`/protocols/${name}/file` + query);
      editor.open(text, kept ? `${name}, version ${versions.value}` : name);
    }
    const why = h("p", {}, "To keep them, cancel and save them to the library.");
    if (!editor.unsaved()) await open();
    else if (!(await confirm("Discard your changes?", [why], "Discard", open))) return;
    markChosen(name);
    await recheck();
  }

  /** Whether it has any: a built-in protocol has none.
   * @param {string} name @param {string} [chosen] */
  async function listVersions(name, chosen) {
    /** @type {{version: number, saved_at: string}[]} */
    const kept = await get(url`/protocols/${name}/versions`);
    fill(
      versions,
      kept.map(({ version, saved_at }) =>
        h("option", { value: version }, `Version ${version}, ${dateTime(saved_at)}`),
      ),
    );
    if (chosen) versions.value = chosen;
    versions.hidden = !kept.length;
    versions.onchange = () => choose(name, versions.value);
    return kept.length > 0;
  }

  /** @param {string} text */
  async function keep(text) {
    const { name, version } = await post("/protocols", { protocol_text: text });
    await Promise.all([listProtocols(), listVersions(name)]);
    markChosen(name);
    return `${name}, version ${version}`;
  }

  async function listProtocols() {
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
  }

  async function refresh() {
    await subject.refresh();
    if (!list.children.length) await listProtocols();
    await (editor.text() ? recheck() : choose("training"));
  }

  /** @param {string} protocol @param {(code: string) => unknown} begin */
  const beginWith = (protocol, begin) =>
    attempt([subject], error, async () => {
      const code = subject.requiredCode;
      /** @type {Plan} */
      const plan = await post("/protocols/check", { protocol_text: protocol, subject: code });
      await confirmIfUnknown(plan.unknown_subject, () => begin(code));
    });
  const start = button(
    "Start the session",
    () => {
      const asked = { protocol_text: editor.text(), seed };
      return beginWith(asked.protocol_text, (code) => startSession({ ...asked, subject: code }));
    },
    "primary large",
  );
  const measure = button("Only measure an MVC", async () =>
    beginWith(await get("/protocols/mvc/file"), measureMvc),
  );
  on("status", ({ state, activity }) => {
    start.disabled = measure.disabled = state !== "idle" || activity !== null;
    editor.upload.disabled = state === "running"; // a file dialog would take the Esc key
  });

  const element = h(
    "div",
    { class: "split" },
    card("Protocol", list, editor.upload, subject.element, error, start, measure),
    h(
      "section",
      { class: "card", "aria-label": "Checked timeline" },
      row(title, h("span", { class: "push" }), versions, mode.control),
      h("div", { class: "columns grow" }, editor.element, result),
    ),
  );
  return { element, refresh };
}
