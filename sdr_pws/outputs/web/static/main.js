// Follows the receiver's state, draws it, and sends back what the user does.

import { Attention } from "./attention.js";
import { html, show } from "./dom.js";
import { header, mode, usualSpeed } from "./frame.js";
import { area } from "./map.js";
import { handset, onScreen, pulse, service } from "./phone.js";
import { broadcasts, cells, doubt, notes, verdict } from "./receiver.js";
import { chosenValue } from "./settings.js";
import { language, listed, say, switchLanguage } from "./words.js";

const RETRY_MS = 1000;
// The receiver answers within 2 s even when nothing happens.
const ANSWER_MS = 8000;

const byId = (id) => document.getElementById(id);
const page = { tab: "alerts", mappedId: null, speed: null, offline: false, problem: null, shown: null, newestId: 0 };
const attention = new Attention(() => complain({ key: "noSound" }));
let state = null;

function draw({ everything = true } = {}) {
  document.documentElement.lang = language;
  const { problem, offline } = page;
  show(
    byId("trouble"),
    offline && html("p", null, say("offline")),
    problem && html("p", null, say(problem.key), " ", html("span", { lang: "en" }, problem.message)),
  );
  if (everything) show(byId("header"), header(attention.on));
  if (!state) return;
  const doubted = doubt(state, offline);
  const withArea = state.broadcasts.filter((row) => row.area?.length);
  const mapped = withArea.find(({ id }) => id === page.mappedId) ?? withArea[0];
  const listing = JSON.stringify(state.receiver.on_air);
  show(byId("mode"), mode(state, page.speed, offline));
  if (everything) drawHandset();
  if (everything || listing !== page.listing) show(byId("broadcasts"), broadcasts(state, mapped));
  page.listing = listing;
  show(byId("service"), service(state.receiver));
  show(byId("verdict"), verdict(state, doubted));
  show(byId("cells"), cells(state, doubted));
  show(byId("area"), area(mapped, state.receiver.position));
  show(byId("notes"), notes(state));
}

function drawHandset() {
  const { phone, run, replay } = state;
  const hadFocus = byId("handset").contains(document.activeElement);
  show(byId("handset"), handset(state, page.tab));
  const alert = onScreen(phone);
  const shown = alert && `${run}.${alert.id}`;
  const cameOnTop = shown && shown !== page.shown;
  // The alert takes the focus and its button does not, so that a key meant for something else cannot dismiss it.
  if (cameOnTop) {
    byId("alert").focus();
    for (const part of document.querySelectorAll(".screen, #alert")) part.scrollIntoView({ block: "nearest" });
  } else if (hadFocus && !byId("handset").contains(document.activeElement)) byId(`tab-${page.tab}`).focus();
  page.shown = shown;

  const waiting = say("unacknowledgedCount", phone.queue.length);
  const newest = phone.alerts.find(({ id }) => id > page.newestId && phone.queue.includes(id));
  if (newest) {
    page.newestId = newest.id;
    pulse(newest);
    if (!cameOnTop) show(byId("announcer"), listed(replay && say("replay"), newest.title, waiting));
  } else if (!phone.queue.length) show(byId("announcer"));
  document.title = listed(phone.queue.length > 0 && `⚠ ${waiting}`, replay && say("replay"), "sdr-pws");
  attention.follow(run, phone);
}

function complain(problem) {
  page.problem = problem;
  draw();
}

async function post(path, body = {}) {
  page.problem = null;
  try {
    const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    if (!response.ok) complain({ key: "refused", message: (await response.json()).error });
  } catch {
    page.offline = true;
    draw();
  }
}

async function fetchState() {
  const seen = new URLSearchParams(state && !page.offline ? { revision: state.revision, tick: state.tick } : {});
  try {
    const response = await fetch(`state?${seen}`, { signal: AbortSignal.timeout(ANSWER_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function follow() {
  for (;;) {
    const news = await fetchState();
    page.offline = !news;
    if (news && news.run !== state?.run) Object.assign(page, { newestId: 0, mappedId: null });
    if (news) state = { ...state, ...news };
    try {
      draw({ everything: !news || "phone" in news });
    } catch (error) {
      reportError(error); // The next state may well be drawn.
    }
    if (!news) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

// The first kind changes only this page. The second asks the receiver, whose answer is then drawn.
const LOCAL = {
  sound: () => attention.toggle(),
  language: switchLanguage,
  tab: ({ value }) => (page.tab = value),
  area: ({ value }) => (page.mappedId = Number(value)),
  speed: ({ value }) => (page.speed = Number(value)),
};
const REMOTE = {
  acknowledge: ({ value }) => post("acknowledge", { run: state.run, id: Number(value) }),
  play: () => post("play", { speed: page.speed ?? usualSpeed(state.replay) }),
  skip: () => post("skip"),
  setting(element) {
    const item = state.phone.menu.find(({ name }) => name === element.name);
    post("setting", { name: item.name, value: chosenValue(item, element) });
  },
};

function act(element) {
  const { action } = element.dataset;
  if (action in REMOTE) return REMOTE[action](element);
  LOCAL[action](element);
  draw();
  if (action === "area") byId("area").scrollIntoView({ block: "nearest" });
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-action]");
  // The second half of a double click would dismiss the next alert unread.
  if (button && !(event.detail > 1 && button.dataset.action === "acknowledge")) act(button);
});
document.addEventListener("change", (event) => act(event.target));
for (const type of ["copy", "cut", "contextmenu", "dragstart"]) {
  document.addEventListener(type, (event) => {
    const guarded = [...document.querySelectorAll(".no-copy")];
    const selected = type !== "contextmenu" && guarded.some((text) => getSelection().containsNode(text, true));
    if (selected || guarded.some((text) => text.contains(event.target))) event.preventDefault();
  });
}

draw();
follow();
