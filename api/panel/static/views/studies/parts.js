// What the pages of a study share.

import { Problem, get } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { progressBar } from "../../lib/tasks.js";
import { note } from "../../lib/widgets.js";

/** @type {Record<string, string>} */
export const METHODS = {
  fit: "Fit",
  nlms: "NLMS",
  rls: "RLS",
  bandstop: "Band-stop",
  none: "None",
};
/** @type {Record<string, string>} */
export const ORDERINGS = { latin_square: "Balanced Latin square", shuffled: "Shuffled" };
export const SHARINGS = { all: "All", next: "The next one", group: "The group's", none: "None" };

/** @param {FileProblem[]} problems */
export const problemNotes = (problems) =>
  problems.map(({ path, problem, remedy }) => note(`${path} ${problem}. ${remedy}`, "warning"));

/** A progress bar, and then what `render` makes of the answer.
 * @param {string} path @param {AbortSignal} signal
 * @param {(answer: any) => import("../../lib/dom.js").Child[]} render */
export function slowPart(path, signal, render) {
  const answer = get(path, signal);
  const element = h("div", { class: "stack grow" }, progressBar(path, answer, "Loading"));
  answer.then(
    (found) => fill(element, render(found)),
    (problem) => problem instanceof Problem && fill(element, note(problem.message, "danger")),
  );
  return element;
}

/** An empty field gives null. @param {import("../../lib/fields.js").NumberField} field */
export const optional = (field) => (field.text ? field.value : null);
