// Every calibration of this rig.

import { h } from "../../lib/dom.js";
import { NONE, dateTime } from "../../lib/format.js";
import { table, tag } from "../../lib/widgets.js";
import { PARAMETERS, nameOf, written, writtenDrift } from "./names.js";

/** @param {Entry[]} records @param {Entry | undefined} shown */
export function history(records, shown) {
  const list = table(
    records,
    {
      Date: ({ id, created_at }) => h("a", { href: `#/calibration/${id}` }, dateTime(created_at)),
      What: nameOf,
      Result: ({ parameters }) =>
        Object.entries(parameters)
          .map(([name, value]) => `${written(name, value)} ${PARAMETERS[name].unit || "damping"}`)
          .join(", "),
      Drift: ({ drift }) =>
        Object.entries(drift)
          .map(([name, change]) => writtenDrift(name, change))
          .join(", ") || NONE,
      State: ({ in_force }) => in_force && tag("in_force"),
    },
    "None yet. Calibrate the load cell, then the actuator.",
  );
  if (shown) list.querySelectorAll("tr")[records.indexOf(shown) + 1].ariaCurrent = "true";
  return list;
}
