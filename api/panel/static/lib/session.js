// The session that is under way, or the last one that this page saw.

import { holdLease, leasing } from "../shell/lease.js";
import { get, post, url } from "./api.js";
import { on } from "./stream.js";

/** @type {Progress | null} */
export let session = null;
let updates = 0;

/** Whether it can still go on. @param {Progress} progress */
export const isOpen = ({ state }) => state !== "completed" && state !== "aborted";

/** @param {Progress | null} progress */
export function follow(progress) {
  updates += 1;
  session = progress;
}

/** Follow the answer to a request, unless the stream has said something newer meanwhile.
 * @param {Promise<Progress | null>} answer */
async function followAnswer(answer) {
  const before = updates;
  const progress = await answer;
  if (updates === before && progress) follow(progress);
  return progress;
}

/** @param {string} id */
const leaseSession = (id) =>
  holdLease((status) => status.activity === "session" && session?.session_id === id);

/** @param {{protocol_text: string, subject: string, seed?: number} | {visit: number}} request
 * @param {string} [path] a study's own, for one of its visits */
export async function startSession(request, path = "/sessions") {
  const started = await followAnswer(leasing(post(path, { ...request, lease: true })));
  if (started) leaseSession(started.session_id);
}

/** @param {Progress} shown what the operator saw, so that a late click cannot hit the next step
 * @param {"pause" | "resume" | "abort" | "skip" | "repeat" | "confirm"} action */
export async function command({ session_id, step }, action) {
  const body =
    action === "resume"
      ? { lease: true }
      : action === "skip" || action === "confirm"
        ? { step }
        : {};
  if (action === "resume") leaseSession(session_id);
  await followAnswer(post(url`/sessions/${session_id}/${action}`, body));
}

/** @param {boolean} arriving whether to take up an unfinished session, too */
async function lookUp(arriving) {
  /** @type {Progress[]} */
  const all = await get("/sessions");
  const known = all.find(({ session_id }) => session_id === session?.session_id);
  const newest = arriving && all.length && isOpen(all[0]) ? all[0] : null;
  return all.find(({ state }) => state === "running") ?? known ?? newest;
}

on("session", follow);

// The stream drops frames for a slow page, and a restart ends a session without a word.
/** @type {string | null | undefined} */
let activity;
on("connected", () => (activity = undefined));
on("status", (status) => {
  if (status.activity !== activity) followAnswer(lookUp(activity === undefined));
  activity = status.activity;
});
