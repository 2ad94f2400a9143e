// A titled uPlot chart that fills its box and follows the theme.

import { h, setText } from "./dom.js";
import { colour } from "./theme.js";

/**
 * @typedef {object} Series
 * @property {string} [label] left out of the key if absent
 * @property {string} colour a name in theme.css
 * @property {"line" | "dashed" | "marked" | "dots" | "area" | "envelope" | "outline"} [style]
 *   the last two take two rows, high and low, and an envelope fills the space between
 *
 * @typedef {(number | null | undefined)[]} Row
 * @typedef {[number, number]} Range
 */

const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;
const STEPS = [1, 1.5, 2, 3, 4, 5, 6, 8, 10];

/** The next round number, so that an axis holds still. @param {number} value above 0 */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * (STEPS.find((step) => step * decade >= value) ?? 10);
}

/** The lowest and the highest value; infinite if there is none. @param {Row[]} rows @returns {Range} */
export function extent(rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    for (const value of row) {
      low = Math.min(low, value ?? low);
      high = Math.max(high, value ?? high);
    }
  }
  return [low, high];
}

/** A range with a margin round the values, at least `least` wide.
 * @param {Row[]} rows @param {number} least @returns {Range} */
export function around(rows, least) {
  const [low, high] = extent(rows);
  const margin = Math.max((high - low) * 0.1, (least - high + low) / 2);
  return low <= high ? [low - margin, high + margin] : [0, least];
}

export class Chart {
  /** @type {Range} */
  #x = [0, 1];
  /** @type {Range} */
  #y = [0, 1];
  #plot;
  #keys;
  #empty = h("p", { class: "empty", hidden: true });

  /** @param {{title: string, unit: string, xUnit: string, series: Series[], style?: string, tools?: Node}} options */
  constructor({ title, unit, xUnit, series, style = "card", tools }) {
    const box = h("div", { class: "plot", role: "img", "aria-label": `${title} in ${unit}` });
    this.#keys = series.map(key);
    const heading = h("h3", {}, title, h("span", {}, ` (${unit})`));
    const caption = h("figcaption", {}, heading, this.#keys, tools);
    this.element = h("figure", { class: `chart ${style}`, "aria-label": title }, caption, box);

    const lines = series.flatMap((one) =>
      one.style === "envelope" || one.style === "outline" ? [one, one] : [one],
    );
    const bands = series
      .filter((one) => one.style === "envelope")
      .map((one) => ({
        series: /** @type {Range} */ ([lines.indexOf(one) + 1, lines.indexOf(one) + 2]),
        fill: () => `${colour(one.colour)}55`,
      }));
    this.#plot = new uPlot(
      {
        width: 200,
        height: 100,
        padding: [8, 20, 0, 0],
        legend: { show: false },
        cursor: { show: false },
        scales: { x: { time: false, range: () => this.#x }, y: { range: () => this.#y } },
        axes: [axis(` ${xUnit}`, 22, 56), axis("", 38, 24)],
        series: [{}, ...lines.map(line)],
        bands,
      },
      /** @type {any} */ ([[], ...lines.map(() => [])]),
      box,
    );
    box.append(this.#empty);
    box.addEventListener("theme", () => this.#plot.redraw());
    const resizing = new ResizeObserver(
      ([
        {
          contentRect: { width, height },
        },
      ]) => {
        if (width && height) this.#plot.setSize({ width, height });
      },
    );
    resizing.observe(box);
  }

  /** @param {number[]} xs @param {Row[]} rows @param {Range} x @param {Range} y
   * @param {string} [excuse] shown in place of missing data */
  draw(xs, rows, x, y, excuse = "") {
    [this.#x, this.#y] = [x, y];
    const lines = this.#plot.series.slice(1).map((_, index) => rows[index] ?? []);
    this.#plot.setData(/** @type {any} */ ([xs, ...lines]));
    this.#empty.hidden = !excuse;
    setText(this.#empty, excuse);
  }

  /** Draw series that each have x values of their own.
   * @param {[number, number][][]} series of points @param {Range} x @param {Range} y */
  scatter(series, x, y, excuse = "") {
    const points = series
      .flatMap((own, index) => own.map(([x, y]) => ({ x, y, index })))
      .sort((a, b) => a.x - b.x);
    const rows = series.map((_, index) =>
      points.map((point) => (point.index === index ? point.y : undefined)),
    );
    this.draw(
      points.map((point) => point.x),
      rows,
      x,
      y,
      excuse,
    );
  }

  /** @param {number} index of a series @param {boolean} shown @param {string} [label] a new one */
  showKey(index, shown, label) {
    const element = this.#keys[index];
    if (!element) return;
    element.hidden = !shown;
    if (label) setText(element, label);
  }
}

/** @param {Series} series */
function key({ label, colour: name, style }) {
  if (!label) return null;
  const element = h("span", { class: `key ${style ?? ""}` }, label);
  element.style.setProperty("--key", `var(--${name})`);
  return element;
}

/** @param {Series} series @returns {import("uplot").Series} */
function line({ colour: name, style = "line" }) {
  const stroke = () => colour(name);
  return {
    stroke,
    width: style === "envelope" ? 1 : 1.5,
    pxAlign: 0,
    auto: false, // the ranges are given
    dash: style === "dashed" ? [6, 4] : undefined,
    fill: style === "area" ? () => `${colour(name)}22` : undefined,
    points: {
      show: style === "dots" || style === "marked",
      size: style === "dots" ? 6 : 5,
      fill: stroke,
    },
    ...(style === "dots" && { paths: () => null }),
  };
}

/** @param {string} suffix @param {number} size @param {number} space @returns {import("uplot").Axis} */
function axis(suffix, size, space) {
  return {
    size,
    space,
    gap: 4,
    font: FONT,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) =>
      ticks.map((tick) => `${Number(tick.toPrecision(6))}${suffix}`.replace("-", "−")),
  };
}
