// What surrounds the panels: the page's header, and the bar that says whether this is live or a replay.

import { html, icon, option } from "./dom.js";
import { duration, instant, language, number, say } from "./words.js";

// The default speed makes a recording last about this long, or less.
const WATCHABLE_S = 30;

export function header(soundOn) {
  const sound = { type: "button", id: "sound", "data-action": "sound", "aria-pressed": String(soundOn) };
  return [
    html(
      "div",
      { class: "masthead" },
      html("img", { src: "icon.svg", alt: "", width: 32, height: 32 }),
      html("h1", null, "sdr-pws ", html("span", null, say("subtitle"))),
      html("button", sound, icon(soundOn ? "sound" : "muted"), say("sound"), html("b", { "aria-hidden": "true" }, say(soundOn ? "on" : "off"))),
      html("button", { type: "button", "data-action": "language", lang: language === "fr" ? "en" : "fr" }, say("otherLanguage")),
    ),
    html("p", { class: "caution" }, say("caution")),
  ];
}

export const usualSpeed = ({ duration_s: seconds, speeds }) => speeds.find((speed) => seconds / speed <= WATCHABLE_S) ?? speeds.at(-1);

export function mode({ replay, receiver, source }, speed, offline) {
  const name = replay ? "replay" : receiver.summary || offline ? "ended" : "live";
  return html(
    "div",
    { class: `mode ${name}` },
    html("strong", null, say(name)),
    html("p", null, replay && html("span", null, say(replay.piped ? "pipedOf" : "replayOf")), " ", html("span", { class: "source", translate: "no" }, source)),
    replay ? player(replay, receiver, speed, offline) : receiver.utc && html("span", { class: "clock" }, instant(receiver)),
  );
}

function player(replay, { summary, fraction, t }, speed, offline) {
  const speeds = replay.speeds.map((each) => option(each, `${number(each, 1, 0)}×`, each === (speed ?? usualSpeed(replay))));
  const [action, words] = summary ? ["play", "playAgain"] : ["skip", "skip"];
  return html(
    "div",
    { class: "player" },
    html("progress", { value: summary ? 1 : (fraction ?? (replay.duration_s === null ? null : 0)), "aria-label": say("progress") }),
    html("span", { class: "clock" }, duration(t)),
    replay.too_long && html("span", null, say("tooLong")),
    replay.duration_s !== null && [
      html("select", { "data-action": "speed", "aria-label": say("speed"), disabled: !summary || offline }, speeds),
      html("button", { type: "button", "data-action": action, disabled: offline }, icon(action), say(words)),
    ],
  );
}
