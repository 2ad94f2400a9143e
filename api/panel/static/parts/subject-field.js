// A subject's code, with the known ones as suggestions.

import { Problem, get } from "../lib/api.js";
import { confirm } from "../lib/dialog.js";
import { fill, h } from "../lib/dom.js";
import { TextField } from "../lib/fields.js";

const CODE = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;

/** Run `start`. If the code is nobody's, ask first: a mistyped one would escape its limits.
 * @param {string | null} unknownSubject the service's notice of that @param {() => unknown} start */
export const confirmIfUnknown = (unknownSubject, start) =>
  unknownSubject
    ? confirm("Is this a new subject?", [h("p", {}, unknownSubject)], "Yes, start", start)
    : start();

export class SubjectField extends TextField {
  /** @type {CurrentSubject[]} */
  #known = [];
  #suggestions = h("datalist", { id: `${this.input.id}-list` });

  /** @param {string} placeholder */
  constructor(placeholder, name = "subject", label = "Subject") {
    super(name, label, { placeholder, spellcheck: "false", autocapitalize: "off" });
    this.input.setAttribute("list", this.#suggestions.id);
    this.entry.append(this.#suggestions);
  }

  async refresh() {
    this.#known = await get("/subjects");
    fill(
      this.#suggestions,
      this.#known.map(({ code }) => h("option", { value: code })),
    );
  }

  get subject() {
    return this.#known.find(({ code }) => code === this.text);
  }

  /** Null if empty. Throws a Problem if the text cannot be a code. */
  get code() {
    if (!this.text || CODE.test(this.text)) return this.text || null;
    throw new Problem("Use up to 64 letters, digits, - and _, as in S01.", 422, this.name);
  }

  get requiredCode() {
    if (this.code) return this.code;
    throw new Problem("Enter a code, such as S01. No name is needed.", 422, this.name);
  }
}
