// The fields of a load, in newtons or in % of the subject's MVC.

import { Problem } from "../../lib/api.js";
import { h, setText } from "../../lib/dom.js";
import { NumberField, Segments } from "../../lib/fields.js";
import { fixed, plain } from "../../lib/format.js";
import { SubjectField } from "../../parts/subject-field.js";

export class LoadFields {
  subject = new SubjectField("Optional");
  #units = new Segments("Force in", { n: "Newtons", pct: "% of MVC" }, () => this.#changeUnits());
  #mvc = new NumberField("mvc_n", "MVC", "N");
  #baseline = new NumberField("baseline_n", "Baseline", "N", 80);
  #amplitude = new NumberField("amplitude_n", "Amplitude", "N", 20);
  #frequency = new NumberField("frequency_hz", "Frequency", "Hz", 30);
  #duration = new NumberField("duration_s", "Duration", "s", 20);
  #shape = new Segments("Shape", { sine: "Sine", triangle: "Triangle", square: "Square" }, () =>
    this.edited.add("shape"),
  );
  #direction = new Segments(
    "Direction",
    { forward: "Forward", reverse: "Reverse" },
    () => (this.#directionChosen = true),
  );
  #directionChosen = false;
  #inNewtons = h("p", { class: "hint" });
  #forces = [this.#baseline, this.#amplitude];
  #numbers = [...this.#forces, this.#frequency, this.#duration];
  /** What the forces read before the unit was last changed. */
  #inOtherUnit = ["40", "10"];
  /** Whose MVC and side are filled in, as JSON. */
  #filledFor = "";

  /** What the operator has changed in the running load. Another panel may change the rest.
   * @type {Set<string>} */
  edited = new Set();
  all = [this.subject, this.#mvc, ...this.#numbers];
  element = h(
    "div",
    { class: "fields" },
    this.subject.element,
    this.#units.field(),
    this.#mvc.element,
    this.#numbers.map((field) => field.element),
    this.#shape.field(),
    this.#direction.field(),
    this.#inNewtons,
  );

  constructor() {
    this.#mvc.element.hidden = true;
    this.subject.input.addEventListener("input", () => this.#fillFromSubject());
    for (const { input, name } of this.#numbers)
      input.addEventListener("input", () => this.edited.add(name));
    this.#mvc.input.addEventListener("input", () => {
      for (const { name } of this.#forces) this.edited.add(name);
    });
  }

  /** The load and its subject. Unless the operator chose a direction, the subject's arm decides. */
  get request() {
    const { direction, ...load } = this.load;
    const subject = this.subject.code;
    return { ...load, subject, ...(subject && !this.#directionChosen ? {} : { direction }) };
  }

  get changes() {
    return Object.fromEntries(Object.entries(this.load).filter(([name]) => this.edited.has(name)));
  }

  /** Throws a Problem that names the field at fault. */
  get load() {
    setText(this.#inNewtons, "");
    const relative = this.#units.value === "pct";
    for (const field of this.#forces) field.scale = relative ? this.#mvc_n / 100 : 1;
    const [baseline_n, amplitude_n, frequency_hz, duration_s] = this.#numbers.map(
      ({ value }) => value,
    );
    if (relative)
      setText(this.#inNewtons, `That is ${fixed(baseline_n)} ± ${fixed(amplitude_n)} N.`);
    return {
      baseline_n,
      amplitude_n,
      frequency_hz,
      duration_s,
      shape: this.#shape.value,
      direction: this.#direction.value,
    };
  }

  get #mvc_n() {
    if (this.#mvc.text && this.#mvc.value > 0) return this.#mvc.value;
    throw new Problem("Enter the MVC, or choose a subject who has one.", 422, this.#mvc.name);
  }

  /** Show the running load in the fields that have not been edited. @param {Load} load */
  adopt(load) {
    const values = [load.baseline_n, load.amplitude_n, load.frequency_hz, load.duration_s];
    if (this.#units.value === "pct" && !this.#mvc.text) {
      this.#units.value = "n";
      this.#changeUnits();
    }
    this.#numbers.forEach((field, index) => {
      if (!this.edited.has(field.name)) field.value = values[index];
    });
    if (!this.edited.has("shape")) this.#shape.value = load.shape;
    this.#direction.value = load.direction;
  }

  /** @param {boolean} locked what cannot change during a run */
  lock(locked) {
    for (const input of [this.subject.input, ...this.#direction.inputs]) input.disabled = locked;
  }

  async refresh() {
    await this.subject.refresh();
    this.#fillFromSubject();
  }

  /** Throws if the subject's arm or MVC is no longer the one that the form showed. */
  async requireCurrent() {
    const shown = () => JSON.stringify([this.#direction.value, this.#mvc.text]);
    const before = shown();
    await this.refresh();
    if (shown() === before) return;
    const text = "Their arm or MVC has changed, and is now filled in. Check the load again.";
    throw new Problem(text, 409, this.subject.name);
  }

  /** One subject's MVC must never stay behind for the next. */
  #fillFromSubject() {
    const { subject, text } = this.subject;
    const mvc_n = subject?.mvc_in_force?.mvc_n;
    const facts = JSON.stringify([text, subject?.side, mvc_n]);
    if (facts === this.#filledFor) return;
    this.#filledFor = facts;
    if (subject) this.#directionChosen = false;
    this.#mvc.input.value = mvc_n ? plain(mvc_n) : "";
    if (subject) this.#direction.value = subject.side === "left" ? "reverse" : "forward";
  }

  /** Keep the forces as they are. A number is never read in a unit that it was not typed in. */
  #changeUnits() {
    const relative = this.#units.value === "pct";
    const known = (/** @type {() => number} */ read) => {
      try {
        return read();
      } catch {
        return NaN;
      }
    };
    const percent_n = known(() => this.#mvc_n / 100);
    const typed = this.#forces.map(({ text }) => text);
    this.#forces.forEach((field, index) => {
      field.scale = 1;
      const converted = known(() => field.value) * (relative ? 1 / percent_n : percent_n);
      field.input.value = Number.isFinite(converted) ? plain(converted) : this.#inOtherUnit[index];
    });
    this.#inOtherUnit = typed;
    this.#mvc.element.hidden = !relative;
    for (const field of this.#forces) setText(field.unit, relative ? "% MVC" : "N");
  }
}
