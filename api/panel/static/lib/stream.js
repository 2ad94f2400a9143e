// The live stream: reconnects by itself, and knows which topics have gone stale.

import { ROOT } from "./api.js";

const STALE_MS = 700;
const GIVE_UP_MS = 3000;
const RETRY_MS = 500;
const CLOCK_DRIFT = 0.001;

/** @type {Map<string, ((data: any) => void)[]>} */
const listeners = new Map();
/** When each topic's newest frame left the service, on this page's clock. @type {Map<string, number>} */
const sentAt = new Map();

/** The newest status; null until the first. @type {Status | null} */
export let status = null;

/** @template {keyof Topics} Topic @param {Topic} topic @param {(data: Topics[Topic]) => void} listener */
export function on(topic, listener) {
  listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
}

/** @param {keyof Topics} topic */
export const isFresh = (topic, withinMs = STALE_MS) =>
  performance.now() - (sentAt.get(topic) ?? -Infinity) < withinMs;

/** @param {string} topic @param {unknown} data */
function emit(topic, data) {
  for (const listener of listeners.get(topic) ?? []) {
    try {
      listener(data);
    } catch (error) {
      reportError(error); // one view's failure must not freeze the others
    }
  }
}

export function connect() {
  const socket = new WebSocket(new URL(`${ROOT}/stream`, location.href).href.replace("http", "ws"));
  const openedAt = performance.now();
  let offsetMs = Infinity;
  let heardAt = openedAt;

  socket.onopen = () => emit("connected", null);
  socket.onmessage = (event) => {
    const { topic, time_s, data } = JSON.parse(event.data);
    const now = performance.now();
    // The quickest frame so far relates the two clocks, so a backlog counts as stale too.
    offsetMs = Math.min(offsetMs + CLOCK_DRIFT * (now - heardAt), now - time_s * 1000);
    heardAt = now;
    sentAt.set(topic, time_s * 1000 + offsetMs);
    if (topic === "status") status = data;
    emit(topic, data);
  };

  const retry = () => {
    clearInterval(watch);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    sentAt.clear();
    emit("disconnected", null);
    setTimeout(connect, RETRY_MS);
  };
  // A pulled cable closes nothing, so silence must count as well.
  const watch = setInterval(() => {
    if (performance.now() - openedAt > GIVE_UP_MS && !isFresh("status", GIVE_UP_MS)) retry();
  }, RETRY_MS);
  socket.onclose = retry;
}
