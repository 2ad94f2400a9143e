// Light or dark. The choice is this browser's, and its other windows follow.

const systemDark = matchMedia("(prefers-color-scheme: dark)");
/** @type {Map<string, string>} */
const colours = new Map();

export const chosenTheme = () => localStorage.getItem("theme") ?? "system";

/** @param {string} theme "system", "light" or "dark" */
export function chooseTheme(theme) {
  localStorage.setItem("theme", theme);
  apply();
}

/** A colour of theme.css, for drawing on a canvas. @param {string} name */
export function colour(name) {
  const value =
    colours.get(name) ?? getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
  colours.set(name, value);
  return value;
}

function apply() {
  const dark = chosenTheme() === "system" ? systemDark.matches : chosenTheme() === "dark";
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  colours.clear();
  for (const plot of document.querySelectorAll(".plot")) plot.dispatchEvent(new Event("theme"));
}

systemDark.addEventListener("change", apply);
addEventListener("storage", (event) => event.key === "theme" && apply());
apply();
