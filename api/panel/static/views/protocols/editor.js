// A protocol file's text: opened from disk, edited, and saved again.

import { Problem } from "../../lib/api.js";
import { h, setText } from "../../lib/dom.js";
import { saveFile } from "../../lib/download.js";
import { button, row } from "../../lib/widgets.js";

const LARGEST_BYTES = 500_000;

/** As Notepad may have saved it: UTF-8, UTF-16 with its mark, or the Western code page.
 * @param {Uint8Array} bytes */
function decode(bytes) {
  const marked =
    bytes[0] === 0xff && bytes[1] === 0xfe
      ? "utf-16le"
      : bytes[0] === 0xfe && bytes[1] === 0xff
        ? "utf-16be"
        : "utf-8";
  try {
    return new TextDecoder(marked, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** @param {() => void} onchange called when the user types or uploads */
export function protocolEditor(onchange) {
  const area = h("textarea", {
    "aria-label": "Protocol file",
    spellcheck: "false",
    autocapitalize: "off",
    oninput: onchange,
  });
  const name = h("span", { class: "muted" });
  const picker = h("input", {
    type: "file",
    accept: ".toml,.json,.txt",
    hidden: true,
    onchange: read,
  });
  let saved = "";

  /** @param {string} text @param {string} fileName */
  function open(text, fileName) {
    area.value = text;
    saved = area.value;
    setText(name, fileName);
  }

  async function read() {
    const file = picker.files?.[0];
    if (!file) return;
    const bytes = file.size <= LARGEST_BYTES && new Uint8Array(await file.arrayBuffer());
    picker.value = ""; // so that the same file can be chosen again
    if (!bytes)
      throw new Problem(
        `${file.name} is too large for a protocol: the limit is ${LARGEST_BYTES / 1000} kB.`,
        413,
      );
    open(decode(bytes), file.name);
    onchange();
  }

  function save() {
    saveFile(new Blob([area.value]), name.textContent ?? "");
    saved = area.value;
  }

  const tools = row(name, h("span", { class: "push" }), button("Save the file", save));
  return {
    element: h("div", { class: "stack editor" }, area, tools, picker),
    upload: button("Upload a protocol file…", () => picker.click()),
    open,
    text: () => area.value,
    unsaved: () => area.value !== saved,
  };
}
