// The operator's limits. Raising one needs a second thought.

import { Problem, get, put } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { h, setText } from "../../lib/dom.js";
import { NumberField, attempt, errorLine } from "../../lib/fields.js";
import { button, card, row } from "../../lib/widgets.js";

export function limitsCard() {
  const fields = [
    new NumberField("max_force_n", "Force", "N"),
    new NumberField("max_frequency_hz", "Frequency", "Hz"),
    new NumberField("max_output_v", "Output", "V"),
    new NumberField("max_duration_s", "Duration", "s"),
  ];
  const error = errorLine();
  const saved = h("span", { class: "muted", role: "status" });
  const ceiling = h("p", { class: "hint" });

  /** The limits that the form was filled with. @type {Record<string, number>} */
  const shown = {};

  async function refresh() {
    const [limits, tops] = await Promise.all([get("/limits"), get("/limits/ceiling")]);
    for (const field of fields) {
      field.value = limits[field.name];
      field.complain(null);
      shown[field.name] = field.value;
    }
    const allowed = fields.map(({ name, apiUnit }) => `${tops[name]} ${apiUnit}`);
    setText(ceiling, `This rig allows up to ${allowed.join(", ")}.`);
  }

  async function save() {
    // Another browser may have changed a limit since this form was filled.
    const changed = fields.filter(({ name, value }) => value !== shown[name]);
    const wanted = Object.fromEntries(changed.map(({ name, value }) => [name, value]));
    const [limits, tops] = await Promise.all([get("/limits"), get("/limits/ceiling")]);
    const over = fields.find(({ name, value }) => value > tops[name]);
    if (over)
      throw new Problem("That is over the ceiling in rig.toml.", 422, over.name, tops[over.name]);
    const raised = changed
      .filter(({ name, value }) => value > limits[name])
      .map(({ name, label, value, apiUnit }) =>
        h("li", {}, `${label}: from ${limits[name]} to `, h("b", {}, `${value} ${apiUnit}`)),
      );
    const send = () => put("/limits", wanted);
    const why = h("p", {}, "The limits protect the subject. The change is written to the log.");
    if (!raised.length) await send();
    else if (!(await confirm("Raise a limit?", [h("ul", {}, raised), why], "Raise", send)))
      return refresh();
    await refresh();
    setText(saved, "Saved.");
  }

  const form = h(
    "div",
    { class: "fields", oninput: () => setText(saved, "") },
    fields.map(({ element }) => element),
  );
  const submit = button("Save the limits", () => attempt(fields, error, save), "primary");
  form.onkeydown = (event) => {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    submit.click();
  };
  return { element: card("Limits", form, ceiling, error, row(submit, saved)), refresh };
}
