// Faults on demand, for training operators. Only a simulated rig shows this.

import { get, post, put, request, url } from "../../lib/api.js";
import { fill, h, onChange, setText } from "../../lib/dom.js";
import { words } from "../../lib/format.js";
import { on } from "../../lib/stream.js";
import { button, card, row } from "../../lib/widgets.js";

const FIXTURES = { arm: "The arm", wedge_a: "Wedge A", wedge_b: "Wedge B" };

export function simulatorCard() {
  const faults = h("div", { class: "faults", role: "group", "aria-label": "Faults" });
  const done = h("span", { class: "muted", role: "status" });
  /** @param {string} label @param {() => Promise<unknown>} action @param {string} news */
  const act = (label, action, news, style = "") =>
    button(label, () => action().then(() => setText(done, news)), style);

  const element = card(
    "Simulator",
    h(
      "p",
      { class: "hint" },
      "Inject a fault to see what the rig does. Many show only under load, so start a run first.",
    ),
    faults,
    row(
      act(
        "Clear all faults",
        () => request("DELETE", "/simulator/faults"),
        "All faults cleared.",
        "primary",
      ),
      done,
      h("span", { class: "push muted" }, "Fit"),
      Object.entries(FIXTURES).map(([fixture, label]) =>
        act(label, () => put("/simulator/fixture", { fixture }), `${label} is fitted.`),
      ),
    ),
  );
  element.hidden = true;

  const offer = onChange(async (/** @type {boolean} */ simulated) => {
    element.hidden = !simulated;
    /** @type {string[]} */
    const names = simulated ? await get("/simulator/faults") : [];
    fill(
      faults,
      names.map((name) =>
        act(words(name), () => post(url`/simulator/faults/${name}`), `Injected: ${words(name)}.`),
      ),
    );
  });
  on("status", ({ simulated }) => offer(simulated));
  return element;
}
