// Numbers and times as people read them.

export const NONE = "–";

/** @param {number | null | undefined} value */
export function fixed(value, digits = 1) {
  if (value == null || !Number.isFinite(value)) return NONE;
  return value
    .toFixed(digits)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** With no more digits than it needs. @param {number} value */
export const plain = (value, digits = 1) => String(Number(value.toFixed(digits)));

/** 75 gives 1:15, and 3675 gives 1:01:15. @param {number | null | undefined} seconds */
export function clock(seconds) {
  if (seconds == null) return NONE;
  const whole = Math.max(0, Math.ceil(seconds));
  const text = new Date(whole * 1000).toISOString().slice(14, 19);
  return whole < 3600 ? text.replace(/^0/, "") : `${Math.floor(whole / 3600)}:${text}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${plain(seconds, 0)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @param {string} iso */
export const dateTime = (iso) =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** "load_cell" gives "Load cell". @param {string} name */
export const words = (name) =>
  (name.charAt(0).toUpperCase() + name.slice(1)).replaceAll("_", " ").replace(/\bemg\b/i, "EMG");

/** @param {Load | null} load */
export function describeLoad(load) {
  if (!load) return "Drive off";
  const baseline = plain(load.baseline_n);
  if (!load.amplitude_n) return `${baseline} N, steady`;
  const shape = load.shape === "sine" ? "" : `, ${load.shape}`;
  return `${baseline} ± ${plain(load.amplitude_n)} N at ${plain(load.frequency_hz)} Hz${shape}`;
}
