// A calibration's figures, and its fitted curves over the measured points.

import { Chart, around, extent, roundUp } from "../../lib/chart.js";
import { fill, h } from "../../lib/dom.js";
import { dateTime, fixed } from "../../lib/format.js";
import { note, readout, readouts, row, tag } from "../../lib/widgets.js";
import { PARAMETERS, nameOf, written, writtenDrift, writtenMargin } from "./names.js";

/** @typedef {[number, number][]} Points */

const COLOURS = ["blue", "orange", "green"];
const CURVE_POINTS = 160;

/** @param {string} title @param {string} unit @param {string} xUnit */
const lineChart = (title, unit, xUnit, style = "") =>
  new Chart({
    title,
    unit,
    xUnit,
    style,
    series: [
      { label: "Fit", colour: "orange" },
      { label: "Measured", colour: "blue", style: "dots" },
    ],
  });

/** @param {number[]} xs @param {number[]} ys @returns {Points} */
const pairs = (xs, ys) => xs.map((x, index) => [x, ys[index]]);

/** @param {number[]} xs @returns {[number, number]} */
const across = (xs) => [0, 1.03 * Math.max(...xs, 1)];

/** The load cell's points so far. */
export function pointsChart() {
  const chart = lineChart("Readings against force", "V", "N", "card");
  chart.showKey(0, false);
  /** @param {Point[]} points */
  function show(points) {
    /** @type {Points} */
    const taken = points.flatMap(({ force_n, voltage_v }) =>
      voltage_v === null ? [] : [[force_n, voltage_v]],
    );
    const [low, high] = extent([[0, 1], taken.map(([, volts]) => volts)]);
    chart.scatter(
      [[], taken],
      across(points.map(({ force_n }) => force_n)),
      [low, roundUp(1.1 * high)],
      taken.length ? "" : "Points appear here as you take them.",
    );
  }
  return { element: chart.element, show };
}

export function resultCard() {
  const text = h("div", { class: "stack" });
  const cell = lineChart("Reading against force", "V", "N");
  const dc = lineChart("Steady force against output", "N", "V");
  const residuals = new Chart({
    title: "Measured minus fit",
    unit: "N",
    xUnit: "N",
    style: "",
    series: [{ colour: "blue", style: "dots" }],
  });
  const response = new Chart({
    title: "Frequency response",
    unit: "N/V",
    xUnit: "Hz",
    style: "",
    series: COLOURS.flatMap((colour) => [
      { colour, label: " " },
      { colour, style: /** @type {const} */ ("dots") },
    ]),
  });
  const charts = h(
    "div",
    { class: "columns grow" },
    [cell, residuals, dc, response].map(({ element }) => element),
  );
  const element = h("section", { class: "card result", "aria-label": "Result" }, text, charts);

  /** @param {CalibrationRecord | null} record @param {string} state
   * @param {import("../../lib/dom.js").Child[]} [actions] */
  function show(record, state, actions = []) {
    element.hidden = !record;
    if (!record) return;
    const heading = row(
      h("h2", {}, nameOf(record)),
      h("span", { class: "muted" }, dateTime(record.created_at)),
      tag(state),
      h("span", { class: "push" }),
      actions,
    );
    fill(
      text,
      heading,
      figures(record),
      record.warnings.map((warning) => note(warning, "warning")),
    );
    const { line, kind } = record;
    charts.hidden = !line;
    cell.element.hidden = residuals.element.hidden = kind !== "load_cell";
    dc.element.hidden = response.element.hidden = kind !== "actuator";
    if (!line) return;
    const fitted = line.y.map((y, index) => y - line.residuals[index]);
    (kind === "actuator" ? dc : cell).scatter(
      [pairs(line.x, fitted), pairs(line.x, line.y)],
      across(line.x),
      around([line.y], 0),
    );
    if (kind === "actuator") return drawResponse(response, record);
    const errors_n = line.residuals.map((volts) => volts / line.parameters.gain_v_per_n);
    const top = roundUp(1.2 * Math.max(0.1, ...errors_n.map(Math.abs)));
    residuals.scatter([pairs(line.x, errors_n)], across(line.x), [-top, top]);
  }
  return { element, show };
}

/** @param {CalibrationRecord["model"]} model */
const responsesOf = (model) => ("responses" in model ? model.responses : []);

/** @param {CalibrationRecord} record */
function figures({ line, model, drift }) {
  const middle = responsesOf(model).at(Math.floor(responsesOf(model).length / 2));
  const values = {
    ...(line?.parameters ?? { offset_v: "offset_v" in model ? model.offset_v : NaN }),
    ...(middle && {
      natural_frequency_hz: middle.natural_frequency_hz,
      damping_ratio: middle.damping_ratio,
    }),
  };
  const shown = Object.entries(values).map(([name, value]) => {
    const figure = readout(PARAMETERS[name].label, PARAMETERS[name].unit, written(name, value));
    const interval = line?.ci95[name];
    const details = [
      interval && `± ${writtenMargin(name, (interval[1] - interval[0]) / 2)} (95%)`,
      !line?.parameters[name] && middle && `at ${middle.baseline_v} V`,
      drift[name] && `drift ${writtenDrift(name, drift[name])}`,
    ];
    figure.element.append(h("dd", { class: "hint" }, details.filter(Boolean).join(", ")));
    return figure;
  });
  const worst = line && Math.min(line.r, ...responsesOf(model).map(({ r }) => r));
  return readouts(
    worst ? [...shown, readout(middle ? "Lowest r" : "r", "", fixed(worst, 5))] : shown,
  );
}

/** @param {Chart} chart @param {CalibrationRecord} record */
function drawResponse(chart, { model, responses }) {
  const x = across(responses.flatMap(({ x }) => x));
  const hertz = Array.from(
    { length: CURVE_POINTS },
    (_, index) => (x[1] * index) / (CURVE_POINTS - 1),
  );
  const series = COLOURS.flatMap((_, index) => {
    const mean = responsesOf(model).at(index);
    chart.showKey(2 * index, Boolean(mean), `on ${mean?.baseline_v} V`);
    if (!mean) return [[], []];
    const gains = hertz.map((hz) => {
      const ratio = hz / mean.natural_frequency_hz;
      return mean.sensitivity_n_per_v / Math.hypot(1 - ratio ** 2, 2 * mean.damping_ratio * ratio);
    });
    const own = responses.filter(({ baseline_v }) => baseline_v === mean.baseline_v);
    return [pairs(hertz, gains), own.flatMap(({ x, y }) => pairs(x, y))];
  });
  chart.scatter(series, x, [0, 1.1 * extent(responses.map(({ y }) => y))[1]]);
}
