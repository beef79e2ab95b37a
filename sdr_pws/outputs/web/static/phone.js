// The handset. Its screen shows only what a phone's would: the reasons are in the receiver's panels.

import { airText, html, icon } from "./dom.js";
import { bars } from "./receiver.js";
import { settingsScreen } from "./settings.js";
import { WORDS, instant, listed, say } from "./words.js";

// Each pulse of the frame lasts 2 s, so it is far below the three flashes a second that can cause a seizure.
const PULSE_MS = 2000;
const FEWEST_PULSES = 4;

export function onScreen(phone) {
  const top = phone.alerts.find(({ id }) => id === phone.queue[0]);
  return top?.popup ? top : null;
}

export function handset({ phone, replay, run }, tab) {
  const alert = onScreen(phone);
  const tabButton = (name) =>
    html("button", { type: "button", id: `tab-${name}`, "data-action": "tab", value: name, "aria-pressed": String(tab === name) }, say(name));
  const content = tab === "settings" ? settingsScreen(phone.menu, Boolean(replay)) : history(phone);
  return html(
    "section",
    { "aria-labelledby": "handset-title" },
    html("h2", { id: "handset-title", class: "unseen" }, say("handset")),
    html(
      "div",
      { class: phone.queue.length ? "phone alerting" : "phone" },
      html("div", { class: "glow" }),
      html(
        "div",
        { class: "screen" },
        html("div", { class: "status-bar" }, html("span", { id: "service" }), mark(phone.queue.length)),
        replay && html("p", { class: "replay-mark" }, say(replay.piped ? "pipedMark" : "replayMark")),
        html(
          "div",
          { class: "stage", "data-key": "stage" },
          html(
            "div",
            { class: "app", inert: Boolean(alert), "data-key": "app" },
            html("div", { class: "tabs" }, tabButton("alerts"), tabButton("settings")),
            html("div", { class: "content", "data-key": tab, tabindex: 0, role: "group", "aria-labelledby": `tab-${tab}` }, content),
          ),
          alert && popup(alert, phone.queue.length - 1, run),
        ),
      ),
    ),
    html("p", { class: "profile" }, `${say("profile")} `, html("strong", null, phone.profile), description(phone)),
  );
}

/** A user's own profile can have a built-in one's name. */
function description({ profile, description: english }) {
  const key = `profile.${profile}`;
  return WORDS[key]?.[0] === english ? html("span", null, say(key)) : html("span", { lang: "en" }, english);
}

/** The network and bars of the strongest cell. */
export function service({ cells }) {
  const [cell] = cells.filter(({ lost }) => !lost).sort((a, b) => b.sinr_db - a.sinr_db);
  return [bars(cell?.sinr_db), cell ? listed("LTE", cell.plmns?.[0]) : say("noNetwork")];
}

export function pulse(alert) {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  const glow = document.querySelector(".glow");
  // A flood of alerts must not restart it into a flicker.
  if (glow.getAnimations().length) return;
  glow.animate({ opacity: [1, 0.15, 1], easing: "ease-in-out" }, { duration: PULSE_MS, iterations: Math.max(alert.flashes, FEWEST_PULSES) });
}

const mark = (count) => count > 0 && html("span", { class: "mark" }, icon("bell"), say("unacknowledgedCount", count));

const acknowledge = ({ id }, attributes) =>
  html("button", { type: "button", class: "acknowledge", "data-action": "acknowledge", value: id, ...attributes }, say("acknowledge"));

function popup(alert, others, run) {
  const named = alert.title ? { "aria-labelledby": "alert-title" } : { "aria-label": say("untitled") };
  return html(
    "div",
    { class: "shade", "data-key": `${run}.${alert.id}` },
    html(
      "div",
      { id: "alert", role: "alertdialog", tabindex: -1, "aria-describedby": "alert-text", ...named },
      html("div", { class: "banner" }, icon("warning"), alert.title && html("h3", { id: "alert-title", translate: "no" }, alert.title)),
      html(
        "div",
        { class: "body", tabindex: 0 },
        alert.timestamp && html("p", { class: "timestamp", lang: "en" }, alert.timestamp),
        airText(alert.passages, alert.copy_allowed, { id: "alert-text" }),
      ),
      acknowledge(alert),
      others > 0 && html("p", { class: "others" }, say("moreWaiting", others)),
    ),
  );
}

function history({ alerts, queue }) {
  if (!alerts.length) return html("p", { class: "empty" }, icon("bell"), say("noAlerts"));
  const entry = (alert, index) => {
    const waits = queue.includes(alert.id);
    return html(
      "li",
      { class: waits && "waits", "data-key": alert.id || `past-${alerts.length - index}` },
      waits && html("span", { class: "tag warn" }, say("unacknowledged")),
      html("h3", { translate: "no" }, alert.title || say("untitled")),
      html("p", { class: "when" }, listed(alert.timestamp ?? instant(alert), !alert.id && say("earlierRun"))),
      airText(alert.passages, alert.copy_allowed),
      waits && acknowledge(alert),
    );
  };
  return html("ol", { class: "history" }, alerts.map(entry));
}
