// The subjects, by code.

import { get, post } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { Segments, TextField } from "../../lib/fields.js";
import { NONE, dateTime, fixed, words } from "../../lib/format.js";
import { button } from "../../lib/widgets.js";
import { SubjectField, latestMvc } from "../../parts/subject-field.js";
import { filteredList, subjectLink } from "./list.js";

/** @param {Subject} [subject] */
export function subjectFields(subject) {
  const side = new Segments("Arm", { right: "Right", left: "Left" });
  const notes = new TextField("notes", "Notes", { placeholder: "No names" }, "textarea");
  side.value = subject?.side ?? "right";
  notes.input.value = subject?.notes ?? "";
  return {
    elements: [side.field(), notes.element],
    notes,
    read: () => ({ side: side.value, notes: notes.input.value }),
  };
}

/** @type {import("./view.js").Page} */
export async function subjectsPage(signal, _, reload) {
  /** @type {Subject[]} */
  const subjects = await get("/subjects", signal);
  async function add() {
    const code = new SubjectField("Such as S01", "code", "Code");
    const fields = subjectFields();
    const save = () => post("/subjects", { code: code.requiredCode, ...fields.read() });
    if (
      await confirm("Add a subject", [code.element, ...fields.elements], "Add", save, [
        code,
        fields.notes,
      ])
    )
      reload();
  }
  return filteredList(
    subjects,
    ({ code, notes }) => [code, notes],
    {
      Code: ({ code }) => subjectLink(code),
      Arm: ({ side }) => words(side),
      "Latest MVC": (subject) => {
        const mvc = latestMvc(subject);
        return mvc ? `${fixed(mvc.mvc_n, 0)} N, ${dateTime(mvc.measured_at)}` : NONE;
      },
      Notes: ({ notes }) => (notes.length > 100 ? `${notes.slice(0, 100)}…` : notes),
    },
    "No subjects yet.",
    button("Add a subject", add, "primary"),
  );
}
