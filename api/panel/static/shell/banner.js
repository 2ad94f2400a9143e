// The strips under the header.

import { byId, fill, h } from "../lib/dom.js";

/** Call the result with its content, or with nothing to hide it. @param {string} tone */
export function banner(tone) {
  const element = h("div", { class: `banner ${tone}`, role: "alert", hidden: true });
  byId("banners").append(element);
  return (title = "", text = "", /** @type {Node[]} */ ...actions) => {
    element.hidden = !title && !text;
    fill(element, h("div", {}, h("strong", {}, title), ` ${text}`), actions);
  };
}
