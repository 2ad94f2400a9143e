// The subjects, by code.

import { post } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { NumberField, Segments, TextField } from "../../lib/fields.js";
import { NONE, dateTime, fixed, words } from "../../lib/format.js";
import { button, row } from "../../lib/widgets.js";
import { SubjectField } from "../../parts/subject-field.js";
import { correctionTags, hint } from "./corrections.js";
import { filteredList, subjectLink } from "./list.js";

/** @param {CurrentSubject} [subject] */
export function subjectFields(subject) {
  const side = new Segments("Arm", { right: "Right", left: "Left" });
  const notes = new TextField("notes", "Notes", { placeholder: "No names" }, "textarea");
  const limit = new NumberField(
    "max_force_n",
    "Force limit",
    "N",
    subject?.max_force_n ?? undefined,
  );
  const about = "Optional. No load's peak may exceed it, and no baseline the latest MVC.";
  side.value = subject?.side ?? "right";
  notes.input.value = subject?.notes ?? "";
  return {
    elements: [side.field(), limit.element, hint(about), notes.element],
    checked: [limit, notes],
    read: () => ({
      side: side.value,
      notes: notes.input.value,
      max_force_n: limit.text ? limit.value : null,
    }),
  };
}

/** @type {import("./view.js").Page} */
export function subjectsPage(signal, _, reload) {
  async function add() {
    const code = new SubjectField("Such as S01", "code", "Code");
    const fields = subjectFields();
    const save = () => post("/subjects", { code: code.requiredCode, ...fields.read() });
    if (
      await confirm("Add a subject", [code.element, ...fields.elements], "Add", save, [
        code,
        ...fields.checked,
      ])
    )
      reload();
  }
  return filteredList(
    "subjects",
    signal,
    (/** @type {CurrentSubject} */ { code, notes }) => [code, notes],
    {
      Code: (subject) => row(subjectLink(subject.code), correctionTags(subject)),
      Arm: ({ side }) => words(side),
      "Latest MVC": (subject) => {
        const mvc = subject.mvc_in_force;
        return mvc ? `${fixed(mvc.mvc_n, 0)} N, ${dateTime(mvc.measured_at)}` : NONE;
      },
      "Force limit": ({ max_force_n }) => (max_force_n ? `${fixed(max_force_n, 0)} N` : NONE),
      Notes: ({ notes }) => (notes.length > 100 ? `${notes.slice(0, 100)}…` : notes),
    },
    "No subjects yet.",
    button("Add a subject", add, "primary"),
  );
}
