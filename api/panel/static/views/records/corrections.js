// Mending mistakes: the buttons that make a correction, and the list from which one is undone.

import { Problem, post, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { h } from "../../lib/dom.js";
import { TextField } from "../../lib/fields.js";
import { dateTime, plain } from "../../lib/format.js";
import { button, row, table, tag } from "../../lib/widgets.js";
import { SubjectField } from "../../parts/subject-field.js";

/** @typedef {import("../../lib/dom.js").Child} Child */

/** @param {string} text */
export const hint = (text) => h("p", { class: "hint" }, text);

/** @param {{archived: boolean, excluded?: string | null}} record */
export const correctionTags = ({ archived, excluded }) => [
  Boolean(excluded) && tag("excluded"),
  archived && tag("archived"),
];

/** The corrections of one run, session or subject. */
export class Corrections {
  /** @param {Correction["made_on"]} noun @param {string} id @param {Correction[]} made
   * @param {(change: Correction["change"], undone: boolean) => unknown} changed */
  constructor(noun, id, made, changed) {
    this.noun = noun;
    this.path = url`/${noun}s/${id}/corrections`;
    this.made = made;
    this.changed = changed;
  }

  /** @param {string} title @param {string} verb @param {TextField[]} fields
   * @param {string} explanation @param {() => Correction["change"]} change */
  async ask(title, verb, fields, explanation, change) {
    const body = [...fields.map((field) => field.element), hint(explanation)];
    if (await confirm(title, body, verb, () => post(this.path, change()), fields))
      await this.changed(change(), false);
  }

  noteButton() {
    return button("Add a note", () => {
      const text = new TextField("text", "Note", { placeholder: "No names" }, "textarea");
      const asked = this.ask("Add a note", "Save", [text], "It is kept with today's date.", () => ({
        kind: "note",
        text: required(text, "Write the note."),
      }));
      text.input.focus();
      return asked;
    });
  }

  excludeButton(what = `this ${this.noun}`, style = "") {
    const explanation = "It stays listed, and counts in no result but the vibration dose.";
    const exclude = () => {
      const reason = new TextField("reason", "Reason");
      return this.ask(`Exclude ${what}`, "Exclude it", [reason], explanation, () => ({
        kind: "exclude",
        reason: required(reason, "Say why, for whoever reads the results."),
      }));
    };
    return this.#orUndo("exclude", button("Exclude", exclude, style), "Include again", style);
  }

  archiveButton() {
    const explanation =
      "Nothing is deleted. It leaves the lists and a study's totals, with all that belongs to " +
      "it, until it is restored.";
    const archive = () =>
      this.ask(`Archive this ${this.noun}`, "Archive it", [], explanation, () => ({
        kind: "archive",
      }));
    return this.#orUndo("archive", button("Archive", archive), "Restore");
  }

  moveButton() {
    const explanation = "Its MVCs, its dose and its results go along. The subject must exist.";
    return button("Move to another subject", async () => {
      const subject = new SubjectField("The right code");
      await subject.refresh();
      return this.ask(`Move this ${this.noun}`, "Move it", [subject], explanation, () => ({
        kind: "move",
        subject: subject.requiredCode,
      }));
    });
  }

  table() {
    return table(
      this.made.toReversed(),
      {
        Date: ({ made_at }) => dateTime(made_at),
        What: (made) => h("span", { class: "correction" }, describe(made)),
        Undo: (made) =>
          made.undone_at
            ? h("span", { class: "muted" }, `Undone on ${dateTime(made.undone_at)}`)
            : this.#undoButton(made, "Undo", "quiet"),
      },
      "None yet.",
    );
  }

  /** Above a report, where room is short. */
  fold() {
    return this.made.length > 0 && fold("Notes and corrections", this.table(), true);
  }

  /** @param {Correction["change"]["kind"]} kind @param {HTMLElement} making @param {string} label */
  #orUndo(kind, making, label, style = "") {
    const standing = this.made.findLast((made) => made.change.kind === kind && !made.undone_at);
    return standing ? this.#undoButton(standing, label, style) : making;
  }

  /** @param {Correction} made @param {string} label @param {string} style */
  #undoButton(made, label, style) {
    const undo = () => post(url`/corrections/${made.id}/undo`);
    const reach = `This was done to the whole ${made.made_on}, and is undone for all of it.`;
    return button(
      label,
      async () => {
        const own = made.made_on === this.noun;
        if (await (own ? undo() : confirm(describe(made), [hint(reach)], "Undo it", undo)))
          await this.changed(made.change, true);
      },
      style,
    );
  }
}

/** @param {string} title @param {Child} content */
export const fold = (title, content, open = false) =>
  h("details", { class: "fold", open }, h("summary", {}, title), content);

/** @param {...(Child | Child[])} buttons */
export function toolbar(...buttons) {
  const element = row(...buttons);
  element.role = "group";
  element.ariaLabel = "Corrections";
  return element;
}

/** @param {TextField} field @param {string} otherwise */
function required(field, otherwise) {
  if (field.text) return field.text;
  throw new Problem(otherwise, 422, field.name);
}

/** @param {Correction} made */
function describe({ change, former_code }) {
  switch (change.kind) {
    case "note":
      return change.text;
    case "exclude":
      return `Excluded: ${change.reason}`;
    case "archive":
      return "Archived";
    case "move":
      return `Moved from ${former_code ?? "no subject"} to ${change.subject}`;
    case "rename":
      return `Code changed from ${former_code} to ${change.code}`;
    case "mvc":
      return change.mvc_n ? `An MVC corrected to ${plain(change.mvc_n)} N` : "An MVC withdrawn";
    case "select": {
      const { start_s, end_s, montage, bad_channels } = change.selection;
      const parts = [
        start_s !== null && `from ${plain(start_s)} s`,
        end_s !== null && `up to ${plain(end_s)} s`,
        montage && `channels ${montage}`,
        bad_channels.length > 0 && `bad channels ${bad_channels.join(", ")}`,
      ];
      return `Chosen for analysis: ${parts.filter(Boolean).join(", ") || "all automatic"}`;
    }
  }
}
