// Keeps alive what this tab started. Close the tab, and a load ramps down or a session pauses.

import { isFresh, on } from "../lib/stream.js";

const SCRIPT = "panel/shell/lease-worker.js";
// The page's security policy takes a worker's address from a named source alone.
const source = window.trustedTypes?.createPolicy("lease", { createScriptURL: () => SCRIPT });
const renewer = new Worker(source?.createScriptURL(SCRIPT) ?? SCRIPT);

/** @type {(status: Status) => boolean} */
let isOurs = () => false;

/** @param {(status: Status) => boolean} stillOurs whether the rig still does what this tab began */
export function holdLease(stillOurs) {
  isOurs = stillOurs;
  renewer.postMessage(true);
}

// Driven by the stream: a load must not go on while its operator sees no data.
on("status", (status) => {
  if (isFresh("status")) renewer.postMessage(status.leased && isOurs(status));
});
