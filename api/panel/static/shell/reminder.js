// Calls the operator back to a session or a calibration that is out of sight.

import { onChange } from "../lib/dom.js";
import { session } from "../lib/session.js";
import { on } from "../lib/stream.js";
import { linkButton } from "../lib/widgets.js";
import { banner } from "./banner.js";

const reminder = banner("operator");

const show = onChange((/** @type {[string, string, string] | null} */ news) => {
  if (news) reminder(news[0], news[1], linkButton("Go there", news[2]));
  else reminder();
});

on("status", ({ activity }) => {
  const { view } = document.body.dataset;
  if (activity === "calibration" && view !== "calibration") {
    show(["A calibration is under way.", "", "#/calibration"]);
  } else if (activity === "session" && session && view !== "protocols" && view !== "run") {
    const title = `${session.subject}, step ${session.step} of ${session.step_count}:`;
    show([title, session.prompt ?? session.label ?? "", "#/protocols"]);
  } else show(null);
});
