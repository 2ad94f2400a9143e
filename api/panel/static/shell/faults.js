// A latched fault with its Reset, a locked rig, and the alarm for a force that software cannot end.

import { post, put, request } from "../lib/api.js";
import { byId, fill, h, onChange } from "../lib/dom.js";
import { on } from "../lib/stream.js";
import { button } from "../lib/widgets.js";
import { testDrive } from "../views/calibration/start.js";
import { banner } from "./banner.js";

const fault = banner("danger");
const lockout = banner("danger operator");
const reset = () => post("/reset");

async function mendSimulator() {
  await request("DELETE", "/simulator/faults");
  await put("/simulator/fixture", { fixture: "arm" });
}

// It stays up through a lost connection: silence is no sign that the force has ended.
const showAlarm = onChange((/** @type {Fault | null} */ alarm) => {
  byId("alarm").hidden = !alarm;
  document.body.classList.toggle("alarmed", Boolean(alarm));
  const headline = h("strong", {}, "Press the hard-wired stop now");
  fill(byId("alarm"), alarm ? [headline, `${alarm.cause} ${alarm.remedy}`] : []);
});

const showFault = onChange(
  (/** @type {[Fault | null, boolean, boolean]} */ [latched, alarmed, simulated]) => {
    const actions = alarmed
      ? [simulated && button("Mend the simulator", mendSimulator)]
      : [
          simulated &&
            latched?.code !== "emergency_stop" &&
            button("Mend the simulator and reset", () => mendSimulator().then(reset)),
          button("Reset", reset, "primary"),
        ];
    // The subject may stop the rig, but only the operator, with a connection, may reset it.
    const controls = h("span", { class: "row operator needs-link" }, actions);
    fault(latched?.cause, alarmed ? "" : latched?.remedy, controls);
  },
);

const showLockout = onChange((/** @type {Fault | null} */ lockedBy) => {
  if (!lockedBy) return lockout();
  lockout(
    "The rig is locked, because its drive may have misbehaved.",
    `${lockedBy.cause} Have the drive checked. No load starts until it has passed a test.`,
    h("span", { class: "row needs-link" }, button("Test the drive", testDrive, "primary")),
  );
});

on("status", (status) => {
  showLockout(status.fault ? null : status.locked_by);
  showAlarm(status.alarm);
  showFault([status.fault, Boolean(status.alarm), status.simulated]);
});
