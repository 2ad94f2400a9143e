// The stretch, the channels and the bad channels to analyse. The plots show and set them too.

import { Problem } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { NumberField, TextField } from "../../lib/fields.js";

const MOST_CHANNELS = 1024;

/** What was typed and not saved, by recording, so that leaving the page loses nothing.
 * @type {Map<string, string[]>} */
const drafts = new Map();

export class SelectionFields {
  #start = new NumberField("start_s", "From", "s");
  #end = new NumberField("end_s", "To", "s");
  #montage = new TextField("montage", "Channels", { placeholder: "Automatic" });
  #bad = new TextField("bad_channels", "Bad ones", { placeholder: "None marked" });
  #unsaved = h("p", { class: "hint unsaved", hidden: true }, "Not saved yet.");
  #path;
  /** @type {string[]} */
  #savedTexts = [];

  all = [this.#start, this.#end, this.#montage, this.#bad];
  element = h(
    "div",
    { class: "fields" },
    this.all.map((field) => field.element),
    h(
      "p",
      { class: "hint" },
      "Channels takes one EMG channel (3), one minus another (3-11), or on a grid, single or double differentials.",
    ),
    this.#unsaved,
  );

  /** @param {string} path of the recording @param {ApiSelection} saved */
  constructor(path, saved) {
    const draft = drafts.get(path);
    this.#path = path;
    this.#start.input.placeholder = this.#end.input.placeholder = "Automatic";
    this.listen(() => {
      this.#unsaved.hidden = !this.isChanged;
      if (this.isChanged) drafts.set(this.#path, this.#texts);
      else drafts.delete(this.#path);
    });
    this.saved(saved);
    if (draft) this.#show(draft);
  }

  /** Throws a Problem that names the field at fault. @returns {ApiSelection} */
  get value() {
    const [start_s, end_s] = [this.#start, this.#end].map((field) =>
      field.text ? field.value : null,
    );
    if (end_s !== null && end_s <= (start_s ?? 0))
      throw new Problem("The end must come after the start.", 422, this.#end.name);
    return { start_s, end_s, montage: this.#montage.text || null, bad_channels: this.#badChannels };
  }

  get isChanged() {
    return this.#texts.some((text, index) => text !== this.#savedTexts[index]);
  }

  /** What can be drawn of it, even while it is half typed. */
  get shown() {
    return {
      start_s: orElse(() => this.#start.value, -Infinity),
      end_s: orElse(() => this.#end.value, Infinity),
      bad: orElse(() => this.#badChannels, []),
    };
  }

  /** @param {() => unknown} listener of every change */
  listen(listener) {
    this.element.addEventListener("input", listener);
  }

  /** @param {ApiSelection} selection as the service holds it */
  saved({ start_s, end_s, montage, bad_channels }) {
    this.#savedTexts = [start_s, end_s, montage, bad_channels.join(", ")].map((value) =>
      String(value ?? ""),
    );
    this.#show(this.#savedTexts);
  }

  /** @param {number} start_s @param {number} end_s */
  chooseStretch(start_s, end_s) {
    const ends = [start_s, end_s].map((time_s) => String(Number(Math.max(time_s, 0).toFixed(3))));
    this.#show([...ends, ...this.#texts.slice(2)]);
  }

  /** @param {number} channel from 1 @param {boolean} isBad */
  markBad(channel, isBad) {
    const others = this.shown.bad.filter((other) => other !== channel);
    const bad = isBad ? [...others, channel].sort((a, b) => a - b) : others;
    this.#show(this.#texts.with(3, bad.join(", ")));
  }

  get #texts() {
    return this.all.map(({ text }) => text);
  }

  get #badChannels() {
    const parts = this.#bad.text
      .replace(/\s*[-–]\s*/g, "-")
      .split(/[\s,;]+/)
      .filter(Boolean);
    const numbers = parts.flatMap((part) => {
      const [, first, last = first] = (part.match(/^(\d+)(?:-(\d+))?$/) ?? []).map(
        (text) => text && Number(text),
      );
      if (!first || !last || last < first || last > MOST_CHANNELS)
        throw new Problem("Give the channels' numbers, as in 3, 17, 20-24.", 422, this.#bad.name);
      return Array.from({ length: last - first + 1 }, (_, index) => first + index);
    });
    return [...new Set(numbers)];
  }

  /** @param {string[]} texts */
  #show(texts) {
    this.all.forEach((field, index) => {
      field.input.value = texts[index];
      field.complain(null);
    });
    this.element.dispatchEvent(new Event("input"));
  }
}

/** @template T @param {() => T} read @param {T} fallback */
function orElse(read, fallback) {
  try {
    return read();
  } catch {
    return fallback;
  }
}
