// Keeps alive what this tab started. Close the tab, and a load ramps down or a session pauses.

import { Problem, post } from "../lib/api.js";
import { isFresh, on } from "../lib/stream.js";

const RENEW_MS = 250;

/** @type {(status: Status) => boolean} */
let isOurs = () => false;
let renewedAt = 0;

/** @param {(status: Status) => boolean} stillOurs whether the rig is still doing what this tab began */
export function holdLease(stillOurs) {
  isOurs = stillOurs;
}

// Driven by the stream and not by a timer: browsers slow the timers of a hidden tab, and a load
// should not go on while its operator sees no data.
on("status", async (status) => {
  if (!status.leased || !isOurs(status) || !isFresh("status")) return;
  if (performance.now() < renewedAt + RENEW_MS) return;
  renewedAt = Infinity; // one request at a time
  try {
    await post("/lease", undefined, AbortSignal.timeout(4 * RENEW_MS));
  } catch (error) {
    if (!(error instanceof Problem || error instanceof DOMException)) throw error;
    // It has ended, or the next renewal will do.
  } finally {
    renewedAt = performance.now();
  }
});
