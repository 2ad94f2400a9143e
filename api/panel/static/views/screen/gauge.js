// A marker against a target band. Words repeat what the colour says.

import { h, setText } from "../../lib/dom.js";

/** @typedef {[number, number]} Range */

export function gauge() {
  const band = h("div", { class: "band" });
  const marker = h("div", { class: "marker" });
  const [advice, reading] = [h("span"), h("span")];
  const track = h(
    "div",
    { class: "track", role: "meter", "aria-label": "Against the target" },
    band,
    marker,
  );
  const element = h("div", { class: "gauge live" }, track, h("p", {}, advice, reading));
  /** @type {{step: unknown, top: number}} */
  let scale = { step: null, top: 0 };

  /** The largest top asked for in this step, so that the scale holds still while the band moves.
   * @param {unknown} step @param {number} top */
  function steadyTop(step, top) {
    scale = { step, top: step === scale.step ? Math.max(scale.top, top) : top };
    return scale.top;
  }

  /** @param {number} value @param {Range} range @param {Range | null} target @param {string} text
   * @param {string[]} advices for under, inside and over the band; none if it need not be kept now */
  function show(value, [low, high], target, text, advices) {
    const share = (/** @type {number} */ at) =>
      100 * Math.min(Math.max((at - low) / (high - low), 0), 1);
    marker.hidden = !Number.isFinite(value);
    marker.style.left = `${share(value)}%`;
    band.hidden = !target;
    if (target) band.style.inset = `0 ${100 - share(target[1])}% 0 ${share(target[0])}%`;
    const side = !target || marker.hidden ? -1 : value < target[0] ? 0 : value > target[1] ? 2 : 1;
    element.dataset.place = !advices[side] ? "free" : side === 1 ? "inside" : "outside";
    track.ariaValueText = text;
    setText(advice, advices[side] ?? "");
    setText(reading, text);
  }
  return { element, show, steadyTop };
}
