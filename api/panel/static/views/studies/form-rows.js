// The lists in a study's form: its conditions, its groups and its visits.

import { Problem, get } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { fill, h } from "../../lib/dom.js";
import { NumberField, Segments, TextField } from "../../lib/fields.js";
import { button, row } from "../../lib/widgets.js";
import { SHARINGS, optional } from "./parts.js";

const MOST_VISITS = 200;

/** @template Value @typedef {{cells: HTMLElement[], read: () => Value}} Line */

/** Lines that the operator adds and removes.
 * @template Value
 * @param {string} noun @param {(value: Value) => Line<Value>} makeLine @param {() => Value} blank */
export function lineList(noun, makeLine, blank) {
  /** @type {Map<Element, Line<Value>>} */
  const lines = new Map();
  const list = h("div", { class: "lines" });
  /** @param {Value} value */
  function add(value) {
    const line = makeLine(value);
    const remove = button("Remove", () => element.remove(), "quiet");
    const element = h(
      "div",
      { class: "line", role: "group", "aria-label": noun },
      line.cells,
      remove,
    );
    lines.set(element, line);
    list.append(element);
    return element;
  }
  const more = button(`Add a ${noun}`, () => add(blank()).querySelector("input")?.focus());
  return {
    element: h("div", { class: "stack tight" }, list, row(more)),
    read: () => [...list.children].flatMap((element) => lines.get(element)?.read() ?? []),
    /** @param {Value[]} values */
    set(values) {
      fill(list);
      values.forEach(add);
    },
  };
}

/** @param {string} name @param {string} label @param {string | null | undefined} text */
export function textField(name, label, text, attributes = {}) {
  const field = new TextField(name, label, attributes);
  field.input.value = text ?? "";
  return field;
}

/** Shows a refusal at its own field, which the lines' shared field names could not tell.
 * @template Value @param {TextField} field @param {() => Value} read */
function checked(field, read) {
  try {
    return read();
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem;
    field.complain(problem);
    field.input.focus();
    throw new Problem("Mend the marked field.", 422);
  }
}

/** @param {TextField} field */
const named = (field) =>
  checked(field, () => {
    if (field.text) return field.text;
    throw new Problem("Give it a name.", 422);
  });

/** @param {NumberField} field */
const number = (field) => checked(field, () => optional(field));

/** @param {NumberField} field @param {number} least @param {number} most */
const whole = (field, least, most) =>
  checked(field, () => {
    const { value } = field;
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new Problem(`Enter a whole number from ${least} to ${most}.`, 422);
  });

/** In newtons or in percent of MVC.
 * @param {"amplitude" | "baseline"} force @param {string} label @param {Draft<Condition>} from */
function forceField(force, label, from) {
  const percent = from[`${force}_pct_mvc`];
  const field = new NumberField(force, label, "", percent ?? from[`${force}_n`] ?? undefined);
  const unit = new Segments(`${label}'s unit`, { n: "N", pct_mvc: "% MVC" });
  unit.value = percent ? "pct_mvc" : "n";
  field.unit.replaceWith(unit.control);
  return { field, read: () => ({ [`${force}_${unit.value}`]: number(field) }) };
}

/** @param {Draft<Condition>} from @returns {Line<Draft<Condition>>} */
export function conditionLine(from) {
  const name = textField("name", "Condition", from.name);
  const frequency = new NumberField(
    "frequency_hz",
    "Frequency",
    "Hz",
    from.frequency_hz ?? undefined,
  );
  const amplitude = forceField("amplitude", "Amplitude", from);
  const baseline = forceField("baseline", "Baseline", from);
  const sham = h("input", { type: "checkbox", checked: Boolean(from.sham) });
  const vibration = h("fieldset", {}, frequency.element, amplitude.field.element);
  (sham.onchange = () => (vibration.disabled = sham.checked))();
  return {
    cells: [
      name.element,
      h("label", { class: "check" }, sham, "Sham"),
      vibration,
      baseline.field.element,
    ],
    read: () => ({
      name: named(name),
      sham: sham.checked,
      ...(sham.checked ? {} : { frequency_hz: number(frequency), ...amplitude.read() }),
      ...baseline.read(),
    }),
  };
}

/** @param {Draft<StudyGroup>} from @returns {Line<Draft<StudyGroup>>} */
export function groupLine(from) {
  const name = textField("name", "Group", from.name);
  const condition = textField("condition", "Its condition", from.condition, {
    placeholder: "Optional",
  });
  return {
    cells: [name.element, condition.element],
    read: () => ({ name: named(name), condition: condition.text || null }),
  };
}

/** @param {VisitDraft} from @returns {Line<VisitDraft>} */
export function visitLine(from) {
  let { protocol } = from;
  const title = () => (typeof protocol === "string" ? protocol : protocol.name);
  const name = textField("name", "Visit", from.name);
  const choice = button(title(), async () => {
    protocol = (await chooseProtocol(title())) ?? protocol;
    fill(choice, title());
  });
  const sharing = new Segments("Conditions", SHARINGS);
  sharing.value = from.conditions;
  const days = new NumberField("after_days", "Wait before", "days", from.after_days);
  const times = new NumberField("times", "Repeat", "times", from.times ?? 1);
  const chooser = h("div", { class: "field" }, h("span", {}, "Protocol"), choice);
  return {
    cells: [name.element, chooser, sharing.field(), days.element, times.element],
    read: () => ({
      name: named(name),
      protocol,
      conditions: sharing.value,
      after_days: whole(days, 0, 3650),
      times: whole(times, 1, MOST_VISITS),
    }),
  };
}

/** @param {string} current @returns {Promise<string | null>} */
async function chooseProtocol(current) {
  /** @type {Protocol[]} */
  const protocols = await get("/protocols");
  let chosen = current;
  const buttons = protocols.map(({ name, description }) =>
    h(
      "button",
      { type: "button", name, onclick: () => mark(name) },
      h("b", {}, name),
      h("span", {}, description),
    ),
  );
  /** @param {string} name */
  function mark(name) {
    chosen = name;
    for (const one of buttons) one.ariaPressed = String(one.name === name);
  }
  mark(current);
  const hint = "The study keeps its own copy. To write another, save it under Protocols first.";
  const body = [h("div", { class: "choices" }, buttons), h("p", { class: "hint" }, hint)];
  return (await confirm("Choose a protocol", body, "Use it", () => {})) ? chosen : null;
}

/** A repeated line becomes numbered visits. The study's very first has nothing to wait for.
 * @param {VisitDraft[]} drafts */
export const writtenOut = (drafts) =>
  drafts.flatMap(({ times = 1, ...visit }, line) =>
    Array.from({ length: times }, (_, n) => ({
      ...visit,
      name: times > 1 ? `${visit.name} ${n + 1}` : visit.name,
      after_days: line || n ? visit.after_days : 0,
    })),
  );

/** The reverse. @param {Visit[]} visits */
export function folded(visits) {
  /** @type {VisitDraft[]} */
  const drafts = [];
  /** @param {VisitDraft[]} some */
  const key = (some) =>
    JSON.stringify(some.map((one) => [one.name, one.after_days, one.conditions, one.protocol]));
  for (const [place, visit] of visits.entries()) {
    const last = drafts.at(-1);
    const longer = {
      ...visit,
      name: visit.name.replace(/ \d+$/, ""),
      times: (last?.times ?? 1) + 1,
    };
    const joined = [...drafts.slice(0, -1), longer];
    if (last && key(writtenOut(joined)) === key(visits.slice(0, place + 1)))
      drafts.splice(-1, 1, longer);
    else drafts.push(visit);
  }
  return drafts;
}
