// A long table, with a filter.

import { fill, h } from "../../lib/dom.js";
import { TextField } from "../../lib/fields.js";
import { row, table } from "../../lib/widgets.js";

const MOST_ROWS = 200;

/** @template Item
 * @param {Item[]} items @param {(item: Item) => unknown[]} terms what the filter looks in
 * @param {Parameters<typeof table<Item>>[1]} columns @param {string} whenEmpty
 * @param {Node[]} tools */
export function filteredList(items, terms, columns, whenEmpty, ...tools) {
  const filter = new TextField("filter", "Filter");
  const count = h("span", { class: "muted" });
  const list = h("div", { class: "stack grow" });
  const texts = items.map((item) => terms(item).join(" ").toLowerCase());
  function show() {
    const wanted = filter.text.toLowerCase().split(/\s+/);
    const found = items.filter((_, index) => wanted.every((word) => texts[index].includes(word)));
    fill(count, `${Math.min(found.length, MOST_ROWS)} of ${items.length} shown`);
    fill(
      list,
      table(found.slice(0, MOST_ROWS), columns, items.length ? "Nothing matches." : whenEmpty),
    );
  }
  filter.input.addEventListener("input", show);
  filter.element.classList.add("filter");
  show();
  return [
    row(items.length ? [filter.element, count] : [], h("span", { class: "push" }), tools),
    list,
  ];
}

/** @param {string | null} code */
export const subjectLink = (code) =>
  code ? h("a", { href: `#/records/subjects/${code}` }, code) : "–";
