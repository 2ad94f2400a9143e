// The state, the stop button, and the banners: connection, notices and refusals.

import { Problem, request } from "../lib/api.js";
import { byId, onChange, setText } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { isFresh, on, status } from "../lib/stream.js";
import { button } from "../lib/widgets.js";
import { banner } from "./banner.js";
import { URGENT, reportRest } from "./estop.js";

const CHECK_MS = 100;
const GRACE_MS = 700;
const REFUSAL_MS = 10_000;

const connection = banner("warning operator"); // the subject's screen has its own words
const notices = banner("warning operator");
const refusal = banner("warning operator");

const showLink = onChange((/** @type {"live" | "silent" | "lost"} */ link) => {
  document.body.classList.toggle("stale", link !== "live");
  document.body.classList.toggle("disconnected", link === "lost");
  if (link === "lost") {
    connection(
      "Connection lost.",
      "The figures are old, and the stop buttons may not work. Reconnecting…",
    );
  } else if (link === "silent") connection("No data from the rig.", "The figures are old.");
  else connection();
});

const showNotices = onChange((/** @type {string[]} */ texts) => {
  notices(
    "",
    texts.join(" "),
    button("Dismiss", () => dismiss(texts)),
  );
});

/** @type {Set<string>} */
const dismissed = new Set();
const dismiss = (/** @type {string[]} */ texts) => texts.forEach((text) => dismissed.add(text));
on("notice", ({ text }) => dismissed.delete(text));

// What was said before a load was started by hand is not about that load, unless it still holds.
/** @type {Status | null} */
let before = null;
on("status", (now) => {
  if (now.run_id && before && !before.run_id && !now.activity)
    dismiss(before.notices.filter(({ code }) => code !== "emg_lost").map(({ text }) => text));
  if (before && now.state !== before.state && now.state !== "faulted") refusal();
  before = now;
});

const startedAt = performance.now();

/** Whether fresh data say that nothing moves, and that nothing is about to. */
const isAtRest = () =>
  isFresh("status") &&
  isFresh("rig") &&
  status?.state === "idle" &&
  !(status.activity || status.run_id || status.alarm);

function render() {
  const connected = isFresh("status");
  if (!(connected && isFresh("rig")) && performance.now() - startedAt < GRACE_MS) return;
  showLink(!connected ? "lost" : isFresh("rig") ? "live" : "silent");
  const state = connected && status ? (status.alarm ? "alarm" : status.state) : "unknown";
  byId("state").dataset.state = state;
  const label = state === "idle" && status?.activity ? `In ${status.activity}` : words(state);
  setText(byId("state"), state === "unknown" ? "No connection" : label);
  if (!status) return;
  if (state === "faulted" || isAtRest()) byId("estop-failed").hidden = true;
  byId("simulated").hidden = !status.simulated;
  document.body.classList.toggle("simulated", status.simulated);
  const texts = new Set([...status.warnings, ...status.notices.map(({ text }) => text)]);
  showNotices([...texts].filter((text) => !dismissed.has(text)));
}

on("status", render);
on("status", () => reportRest(isAtRest()));
on("disconnected", () => reportRest(false));
setInterval(render, CHECK_MS);
byId("stop").onclick = () => request("POST", "/stop", undefined, URGENT);

// Whatever a view does not show beside a field ends up here.
let refusalTimer = 0;
addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Problem)) return;
  event.preventDefault();
  if (!isFresh("status") && [0, 401].includes(event.reason.status)) return; // a banner says so
  refusal(
    "",
    event.reason.message,
    button("Dismiss", () => refusal()),
  );
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => refusal(), REFUSAL_MS);
});
