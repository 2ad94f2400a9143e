// The emergency stop: its button and the Esc key. It depends on nothing else in the panel.

const PATIENCE_MS = 1000;
const failed = /** @type {HTMLElement} */ (document.getElementById("estop-failed"));

async function estop() {
  const overdue = setTimeout(() => (failed.hidden = false), PATIENCE_MS);
  const response = await fetch("api/v1/estop", { method: "POST", keepalive: true }).catch(
    () => null,
  );
  clearTimeout(overdue);
  failed.hidden = response?.ok === true;
}

/** Make Esc stop the rig from anywhere in a window, or in a frame. @param {Window} target */
export function armEscape(target) {
  let wentDown = false;
  /** @param {KeyboardEvent} event */
  const onKey = (event) => {
    if (event.key !== "Escape") return;
    // A browser's own pop-up, such as a list of suggestions, takes the press but not the release.
    if (!wentDown || (event.type === "keydown" && !event.repeat)) estop();
    wentDown = event.type === "keydown";
  };
  target.addEventListener("keydown", onKey, true);
  target.addEventListener("keyup", onKey, true);
}

armEscape(window);
const button = /** @type {HTMLElement} */ (document.getElementById("estop"));
// On the press, not the release: a hand that slips off the button still stops the rig.
button.addEventListener("pointerdown", estop);
button.addEventListener("click", (event) => event.detail === 0 && estop()); // by keyboard
