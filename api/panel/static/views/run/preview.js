// What a load would do: its waveform against the limit, and what the actuator can reach.

import { Problem, get, post, url } from "../../lib/api.js";
import { Chart, roundUp } from "../../lib/chart.js";
import { h } from "../../lib/dom.js";
import { Segments } from "../../lib/fields.js";

/** @typedef {import("./load-fields.js").LoadFields["request"]} Asked */

export function loadPreview() {
  const waveform = new Chart({
    title: "Force",
    unit: "N",
    xUnit: "ms",
    style: "",
    series: [
      { label: "Reachable", colour: "green", style: "envelope" },
      { label: "Limit", colour: "danger", style: "dashed" },
      { colour: "blue" },
    ],
  });
  const reach = new Chart({
    title: "Amplitude",
    unit: "N",
    xUnit: "Hz",
    style: "",
    series: [
      { label: "Reachable", colour: "green", style: "area" },
      { label: "This load", colour: "blue", style: "dots" },
    ],
  });
  reach.element.hidden = true;
  const choice = new Segments("Preview", { waveform: "Waveform", reach: "Reach" }, (shown) => {
    waveform.element.hidden = shown !== "waveform";
    reach.element.hidden = shown !== "reach";
  });

  /** @param {string} excuse */
  function clear(excuse) {
    waveform.draw([], [], [0, 100], [0, 100], excuse);
    reach.scatter([[], []], [0, 80], [0, 100], excuse);
  }

  /** @param {() => Asked} read @param {AbortSignal} signal @returns {Promise<Preview>} */
  async function show(read, signal) {
    try {
      const load = read();
      /** @type {Preview} */
      const preview = await post("/preview", load, signal);
      const query = url`/reach?baseline_n=${load.baseline_n}&shape=${load.shape}`;
      const subject = load.subject ? url`&subject=${load.subject}` : "";
      const reachable =
        preview.field === "baseline_n"
          ? null
          : await get(query + subject, signal).catch(() => null);
      draw(load, preview, reachable, await get("/limits", signal));
      return preview;
    } catch (error) {
      if (error instanceof Problem) clear("Complete the load to see it.");
      throw error;
    }
  }

  /** @param {Asked} load @param {Preview} preview @param {Reach | null} reachable @param {Limits} limits */
  function draw(load, preview, reachable, limits) {
    /** @type {[number, number][]} */
    const curve =
      reachable?.frequency_hz.map((hz, index) => [hz, reachable.amplitude_n[index]]) ?? [];
    const largest_n = curve.find(([hz]) => hz >= load.frequency_hz)?.[1] ?? 0;
    const times_ms = preview.time_s.map((time_s) => time_s * 1000);
    const levels_n = [
      load.baseline_n + largest_n,
      load.baseline_n - largest_n,
      preview.max_force_n,
    ];
    const rows = [...levels_n.map((level_n) => times_ms.map(() => level_n)), preview.force_n];
    waveform.draw(
      times_ms,
      rows,
      [0, times_ms[times_ms.length - 1]],
      [0, 1.08 * Math.max(preview.max_force_n, preview.peak_n)],
    );
    reach.scatter(
      [curve, [[load.frequency_hz, load.amplitude_n]]],
      [0, Math.max(limits.max_frequency_hz, load.frequency_hz)],
      [
        0,
        roundUp(
          1.1 * Math.max(1, load.amplitude_n, ...curve.map(([, amplitude_n]) => amplitude_n)),
        ),
      ],
    );
  }

  const element = h(
    "section",
    { class: "card preview", "aria-label": "Preview" },
    choice.field(),
    waveform.element,
    reach.element,
  );
  return { element, show, clear };
}
