// Enrol a subject, or change what is known of one.

import { Problem, put, request, url } from "../../lib/api.js";
import { confirm } from "../../lib/dialog.js";
import { h } from "../../lib/dom.js";
import { NumberField, Segments } from "../../lib/fields.js";
import { SubjectField } from "../../parts/subject-field.js";
import { optional } from "./parts.js";

/** @type {Record<string, string>} */
const SIDES = { right: "Right", left: "Left" };

/** @param {StudyRecord} study @param {Participant[]} enrolled @param {Participant} [who]
 * @returns {Promise<boolean>} whether anything changed */
export async function enrol({ id, design }, enrolled, who) {
  const known = who?.descriptors;
  const code = new SubjectField("A code, such as S01. Never a name", "code", "Code");
  const age = new NumberField("age_years", "Age", "years", known?.age_years ?? undefined);
  const height = new NumberField("height_cm", "Height", "cm", known?.height_cm ?? undefined);
  const mass = new NumberField("mass_kg", "Mass", "kg", known?.mass_kg ?? undefined);
  const sex = new Segments("Sex", {
    "": "Not given",
    female: "Female",
    male: "Male",
    other: "Other",
  });
  let sideChosen = Boolean(who);
  const side = new Segments("Arm to test", SIDES, () => (sideChosen = true));
  const followCode = () => {
    if (!sideChosen) side.value = code.subject?.side ?? (dominant.value || "right");
  };
  /** @type {Segments<string>} */
  const dominant = new Segments("Dominant", { "": "Not given", ...SIDES }, followCode);
  code.input.addEventListener("input", followCode);
  // The options go by number, since a group may have any name.
  const names = [...(who ? [] : ["At random"]), ...design.groups.map(({ name }) => name)];
  const group = design.groups.length
    ? new Segments("Group", Object.fromEntries(names.entries()))
    : null;
  const begun = who?.visits.some(({ session_id }) => session_id);
  /** @type {Record<string, string>} */
  const standings = { in: "Taking part", withdrawn: "Withdrawn" };
  if (!begun) standings.removed = "Enrolled by mistake";
  const standing = new Segments("Status", standings);
  if (who) {
    [sex.value, dominant.value] = [known?.sex ?? "", known?.dominant_side ?? ""];
    [side.value, standing.value] = [who.side ?? "", who.withdrawn ? "withdrawn" : "in"];
    if (group) group.value = String(names.indexOf(who.group ?? ""));
  } else await code.refresh();

  function save() {
    const subject = who?.subject ?? code.requiredCode;
    if (!who && enrolled.some((other) => other.subject === subject)) {
      throw new Problem(`${subject} is enrolled already.`, 409, code.name);
    }
    const path = url`/studies/${id}/subjects/${subject}`;
    if (standing.value === "removed") return request("DELETE", path);
    return put(path, {
      age_years: optional(age),
      sex: sex.value || null,
      height_cm: optional(height),
      mass_kg: optional(mass),
      dominant_side: dominant.value || null,
      side: side.value || null,
      group: group && (who || group.value !== "0") ? names[Number(group.value)] : null,
      withdrawn: standing.value === "withdrawn",
    });
  }

  const hint = who
    ? "A withdrawn subject's data stay in the study. To erase them, go to the subject's page."
    : "Only the code is needed. A group drawn at random keeps the groups equal in size.";
  const body = h(
    "div",
    { class: "fields enrolment" },
    !who && code.element,
    [age.element, sex.field(), height.element, mass.element, dominant.field(), side.field()],
    group?.field(),
    who && standing.field(),
    h("p", { class: "hint" }, group || who ? hint : "Only the code is needed."),
  );
  const title = who ? `Edit ${who.subject}` : "Enrol a subject";
  return confirm(title, [body], who ? "Save" : "Enrol", save, [code, age, height, mass]);
}
