// The handset's settings screen, drawn from the menu that its profile gives.

import { html, icon, option } from "./dom.js";
import { language, say } from "./words.js";

const labelOf = ({ label }) => label[language] ?? label.en;
const control = (item) => ({ name: item.name, "data-action": "setting", disabled: item.locked });

export function settingsScreen(menu, isReplay) {
  const group = (title, rows) => html("fieldset", null, html("legend", null, title), html("div", { class: "rows" }, rows));
  const ofKind = (...kinds) => menu.filter(({ kind }) => kinds.includes(kind));
  return [
    group(say("alertClasses"), ofKind("alerts").map(row)),
    ofKind("choices").map((item) => group(labelOf(item), languageRows(item))),
    group(say("alerting"), ofKind("toggle", "level", "choice").map(row)),
    html("p", { class: "hint" }, say(isReplay ? "settingsReplay" : "settingsLive")),
  ];
}

/** The value that the user has just given an item through one of its controls. */
export function chosenValue(item, element) {
  if (item.kind === "level") return Number(element.value);
  if (item.kind === "choice") return item.choices[element.selectedIndex].value;
  if (item.kind !== "choices") return element.checked;
  const others = item.value.filter((code) => code !== element.value);
  if (element.type !== "checkbox") return [element.value, ...others.filter((code) => code !== item.value[0])];
  return element.checked ? [...others, element.value] : others;
}

function labelled(key, label, locked, input) {
  const lock = locked && html("span", { class: "lock", title: say("locked") }, icon("lock"));
  return html("label", { class: locked ? "row locked" : "row", "data-key": key }, html("span", null, label), lock, input);
}

function row(item) {
  const choices = item.choices.map((choice) => option(choice.value, labelOf(choice), choice.value === item.value));
  const input =
    item.kind === "choice"
      ? html("select", control(item), choices)
      : item.kind === "level"
        ? html("input", { type: "range", min: 0, max: 1, step: 0.1, value: item.value, ...control(item) })
        : html("input", { type: "checkbox", role: "switch", checked: item.value, ...control(item) });
  return labelled(item.name, labelOf(item), item.locked, input);
}

/** The first language is the phone's own, and the rest are those that its user reads too. */
function languageRows(item) {
  const [own] = item.value;
  const choices = item.choices.map((choice) => option(choice.value, labelOf(choice), choice.value === own));
  const alsoRead = (choice) => {
    const state = { value: choice.value, checked: item.value.includes(choice.value) };
    return labelled(choice.value, labelOf(choice), false, html("input", { type: "checkbox", role: "switch", ...state, ...control(item) }));
  };
  return [
    labelled("own", say("phoneLanguage"), false, html("select", control(item), choices)),
    item.choices.filter(({ value }) => value !== own).map(alsoRead),
  ];
}
