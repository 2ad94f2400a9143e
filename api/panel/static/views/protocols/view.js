// Protocols: prepare one, or watch the session that runs one.

import { h } from "../../lib/dom.js";
import { session } from "../../lib/session.js";
import { on } from "../../lib/stream.js";
import { preparation } from "./prepare.js";
import { sessionPage } from "./session.js";

/** @returns {View} */
export function protocolsView() {
  const preparing = preparation();
  const watching = sessionPage();
  function choose() {
    const ended = preparing.element.hidden && !session;
    preparing.element.hidden = Boolean(session);
    watching.hidden = !session;
    if (ended) preparing.refresh(); // the subject may have a new MVC
  }
  on("status", choose);
  choose();
  return {
    element: h("section", { class: "whole" }, preparing.element, watching),
    show: preparing.refresh,
  };
}
