// Run: a load set by hand, or the session under way, beside the live signals.

import { h } from "../../lib/dom.js";
import { isOpen, session } from "../../lib/session.js";
import { on } from "../../lib/stream.js";
import { sessionCard } from "../../parts/session-card.js";
import { loadForm } from "./form.js";
import { liveSignals } from "./live.js";

/** @returns {View} */
export function runView() {
  const form = loadForm();
  const controls = sessionCard();
  controls.hidden = true;
  on("status", () => {
    // Once shown, it stays through a pause, so that Resume is where Pause was.
    const inSession =
      session && (session.state === "running" || (isOpen(session) && !controls.hidden));
    controls.hidden = !inSession;
    form.element.hidden = Boolean(inSession);
  });
  const element = h("section", { class: "split run" }, form.element, controls, liveSignals());
  return { element, show: form.refresh };
}
