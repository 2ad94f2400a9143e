// Getting an MVC: a test by itself, or a way on for a session whose test was skipped.

import { get, post, put, url } from "../lib/api.js";
import { confirm } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { NumberField } from "../lib/fields.js";
import { dateTime } from "../lib/format.js";
import { command, startSession } from "../lib/session.js";
import { button } from "../lib/widgets.js";

/** Start the test, and go to where it is shown. @param {string} subject */
export async function measureMvc(subject) {
  await startSession({ protocol_text: await get("/protocols/mvc/file"), subject });
  location.hash = "#/protocols";
}

/** @param {Progress} shown */
export function waysToAnMvc(shown) {
  const { session_id, subject, skipped_mvc_step } = shown;

  async function measure() {
    await post(url`/sessions/${session_id}/repeat`, { step: skipped_mvc_step });
    await command(shown, "resume");
  }

  async function give() {
    /** @type {CurrentSubject} */
    const { mvc_in_force: latest } = await get(url`/subjects/${subject}`);
    const field = new NumberField(
      "mvc_n",
      "MVC",
      "N",
      latest ? Math.round(latest.mvc_n) : undefined,
    );
    const origin = latest
      ? `This is the latest MVC of ${subject}, from ${dateTime(latest.measured_at)}.`
      : `${subject} has no stored MVC.`;
    const use = () => put(url`/sessions/${session_id}/mvc`, { mvc_n: field.value });
    const body = [field.element, h("p", { class: "hint" }, origin)];
    if (await confirm("Go on with which MVC?", body, "Use it", use, [field]))
      await command(shown, "resume");
  }

  return [button("Do the MVC test", measure, "primary"), button("Use a known MVC", give)];
}
