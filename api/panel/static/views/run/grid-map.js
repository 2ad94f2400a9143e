// The electrode grid: each channel's RMS after cancelling, with the bad ones crossed out.

import { fill, h, setText } from "../../lib/dom.js";
import { fixed } from "../../lib/format.js";
import { on } from "../../lib/stream.js";

const UV_PER_V = 1e6;
const LEAST_TOP_UV = 50; // so that a resting muscle looks quiet
const FLOOR = 0.8; // of the weakest channel, so that differences across the grid show
const NAMED = 4;

export function gridMap() {
  const cells = h("div", { class: "cells", role: "img", "aria-label": "RMS of each channel" });
  const [top, bottom] = [h("span"), h("span")];
  const verdict = h("p", { class: "verdict" }, "Waiting for EMG.");
  const scale = h("div", { class: "scale" }, top, h("i"), bottom);

  on("indices", ({ rows, columns, channel_rms, bad_channels }) => {
    if (cells.children.length !== rows * columns) {
      fill(
        cells,
        channel_rms.map(() => h("span")),
      );
      cells.style.setProperty("--columns", String(columns));
    }
    const reasons = new Map(bad_channels.map(({ channel, reason }) => [channel - 1, reason]));
    const levels_uv = channel_rms.map((volts) => (volts ?? 0) * UV_PER_V);
    const good_uv = levels_uv.filter((_, index) => !reasons.has(index));
    const top_uv = Math.max(LEAST_TOP_UV, ...good_uv);
    const bottom_uv = FLOOR * Math.min(top_uv, ...good_uv);
    cells.querySelectorAll("span").forEach((cell, index) => {
      const reason = reasons.get(index);
      cell.className = reason ? "bad" : "";
      cell.title = `Channel ${index + 1}: ${reason ?? `${fixed(levels_uv[index], 0)} µV`}`;
      cell.style.setProperty(
        "--level",
        `${Math.round((100 * (levels_uv[index] - bottom_uv)) / (top_uv - bottom_uv))}%`,
      );
    });
    setText(bottom, fixed(bottom_uv, 0));
    setText(top, fixed(top_uv, 0));
    const named = [...reasons].slice(0, NAMED).map(([index, reason]) => `${index + 1} ${reason}`);
    const more = reasons.size > NAMED ? ` and ${reasons.size - NAMED} more` : "";
    setText(
      verdict,
      reasons.size ? `Bad: ${named.join(", ")}${more}` : `All ${rows * columns} channels good`,
    );
    verdict.classList.toggle("bad", reasons.size > 0);
  });

  return h(
    "figure",
    { class: "chart card live", "aria-label": "Grid" },
    h("figcaption", {}, h("h3", {}, "Grid RMS", h("span", {}, " (µV)")), verdict),
    h("div", { class: "map" }, cells, scale),
  );
}
