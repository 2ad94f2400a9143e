// How calibrations and their parameters are written.

import { fixed, plain } from "../../lib/format.js";

/** @type {Record<string, string>} */
const METHODS = {
  points: "Load cell",
  tare: "Tare",
  fast: "Actuator, fast",
  grid: "Actuator, full grid",
};

/** @param {{method: string}} calibration */
export const nameOf = ({ method }) => METHODS[method] ?? method;

/** @type {Record<string, {label: string, unit: string, digits: number, scale?: number}>} */
export const PARAMETERS = {
  gain_v_per_n: { label: "Gain", unit: "mV/N", digits: 3, scale: 1000 },
  offset_v: { label: "Offset", unit: "V", digits: 4 },
  sensitivity_n_per_v: { label: "Sensitivity", unit: "N/V", digits: 2 },
  offset_n: { label: "Offset", unit: "N", digits: 2 },
  natural_frequency_hz: { label: "Resonance", unit: "Hz", digits: 1 },
  damping_ratio: { label: "Damping ratio", unit: "", digits: 3 },
};

/** @param {string} name @param {number} value */
export function written(name, value) {
  const { digits, scale = 1 } = PARAMETERS[name];
  return fixed(value * scale, digits);
}

/** To two digits, however small. @param {string} name @param {number} margin */
export const writtenMargin = (name, margin) =>
  plain(Number((margin * (PARAMETERS[name].scale ?? 1)).toPrecision(2)), 6);

/** @param {string} name @param {Drift} drift */
export function writtenDrift(name, { previous, current, change_percent }) {
  const change =
    change_percent === null
      ? `${written(name, current - previous)} ${PARAMETERS[name].unit}`
      : `${fixed(change_percent, 2)}%`;
  return change.startsWith("−") ? change : `+${change}`;
}
