// A subject's MVCs, and the mending of one that was mistyped.

import { h } from "../../lib/dom.js";
import { NumberField } from "../../lib/fields.js";
import { dateTime, fixed } from "../../lib/format.js";
import { button, row, table, tag } from "../../lib/widgets.js";

/** @param {CurrentSubject} subject @param {import("./corrections.js").Corrections} corrections */
export function mvcHistory({ mvc_history }, corrections) {
  /** @param {MvcEntry} typed */
  function correct(typed) {
    const mvc = new NumberField("mvc_n", "MVC", "N", typed.mvc_n);
    const explanation = "Leave it empty to withdraw the entry. What was typed stays on record.";
    return corrections.ask("Correct this MVC", "Save", [mvc], explanation, () => ({
      kind: "mvc",
      entry: mvc_history.indexOf(typed),
      mvc_n: mvc.text ? mvc.value : null,
    }));
  }

  return table(
    mvc_history.toReversed(),
    {
      Date: ({ measured_at }) => dateTime(measured_at),
      MVC: ({ mvc_n, recorded_mvc_n, excluded }) =>
        row(
          `${fixed(mvc_n, 0)} N`,
          recorded_mvc_n !== null &&
            h("span", { class: "muted" }, `was ${fixed(recorded_mvc_n, 0)} N`),
          excluded && tag("excluded"),
        ),
      How: ({ session_id, reference, simulated }) =>
        row(
          !session_id ? "Entered" : reference ? "Measured" : "Measured after a trial",
          simulated && tag("simulated"),
        ),
      Mend: (entry) =>
        entry.session_id
          ? h("a", { href: `#/records/sessions/${entry.session_id}` }, "See its efforts")
          : button("Correct", () => correct(entry), "quiet"),
    },
    "None yet.",
  );
}
