// What the receiver hears: the verdict, the cells, each warning with its segments and decision, and its notes.

import { airText, html, icon, panel, svg } from "./dom.js";
import { distance, duration, instant, language, listed, number, say } from "./words.js";

// A live receiver gives its clock ten times a second.
const STALLED_S = 5;
const QUALITY = [[13, "strong"], [5, "good"], [0, "fair"], [-Infinity, "weak"]];
const TONES = { warnings: "alarm", on_air: "alarm", no_warnings: "calm", quiet: "calm", searching: "plain", lost: "plain" };
const ICONS = { alarm: "warning", calm: "check", plain: "search", warn: "question" };

const toneOf = (state) => TONES[state] ?? "warn";
const tag = (tone, words) => html("span", { class: `tag ${tone}` }, words);
const empty = (key) => html("p", { class: "empty" }, say(key));
const rank = (sinr) => QUALITY.findIndex(([least]) => (sinr ?? -Infinity) >= least);

/** Why nothing can be said of the present, if that is so. A page that has lost touch must never look calm. */
export function doubt({ receiver, replay }, offline) {
  if (receiver.summary) return null;
  return offline ? "offline" : !replay && receiver.idle_s > STALLED_S ? "stalled" : null;
}

export function bars(sinr) {
  const lit = sinr === undefined ? 0 : QUALITY.length - rank(sinr);
  const bar = (index) => svg("rect", { x: index * 5, y: 9 - index * 3, width: 3.5, height: 4 + index * 3, rx: 1, class: index >= lit && "unlit" });
  return svg("svg", { class: "bars", viewBox: "0 0 19 13", "aria-hidden": "true" }, [0, 1, 2, 3].map(bar));
}

export function verdict({ receiver }, doubted) {
  const { summary, warnings, t } = receiver;
  const state = doubted ?? summary?.verdict ?? receiver.now;
  const detail = listed(
    say("ofSignal", duration(t)),
    !summary && warnings > 0 && say("soFar", warnings),
    summary?.blind_s > 0 && say("blindFor", duration(summary.blind_s)),
    summary?.interrupted && say("interrupted"),
  );
  return html(
    "section",
    { class: `verdict ${toneOf(state)}`, "aria-labelledby": "verdict-title" },
    html("h2", { id: "verdict-title", class: "unseen" }, say("verdict")),
    icon(ICONS[toneOf(state)]),
    html("p", { class: "finding", role: "status" }, say(`verdict.${state}`, warnings)),
    html("p", { class: "detail" }, detail),
    summary && advice(summary),
  );
}

/** The receiver's advice has figures and commands, and is in English. Another language gets its cause first. */
function advice({ cause, advice: english }) {
  return english && html("p", { class: "advice" }, say(`cause.${cause}`), " ", html("span", { lang: "en" }, english));
}

export function cells({ receiver }, doubted) {
  const list = [...receiver.cells].sort((a, b) => a.lost - b.lost).map((each) => cell(each, doubted, receiver.summary));
  return panel("cells", say("cells"), list.length ? html("ul", null, list) : empty("noCells"));
}

function cell(facts, doubted, summary) {
  const state = facts.verdict ?? (doubted ? "unsure" : facts.now);
  const fact = (name, main, ...more) =>
    html("div", null, html("dt", null, say(name)), html("dd", null, main), html("dd", { class: "minor" }, listed(...more)));
  const width = facts.prb && `${number(facts.prb === 6 ? 1.4 : facts.prb / 5, 1, 0)} MHz`;
  const carrier = listed(facts.frequency_hz && `${number(facts.frequency_hz / 1e6, 3, 0)} MHz`, facts.band && say("band", facts.band));
  const sibs = facts.warning_sibs?.map((sib) => `SIB${sib}`).join(", ");
  const quality = [bars(facts.sinr_db), listed(say(QUALITY[rank(facts.sinr_db)][1]), `SINR ${number(facts.sinr_db)} dB`), trace(facts.trace_db)];
  return html(
    "li",
    { class: facts.lost ? "cell lost" : "cell", "data-key": facts.index },
    html(
      "div",
      { class: "name" },
      html("h3", null, say("cell", facts.pci)),
      tag(toneOf(state), say(`cell.${state}`)),
      html("p", { class: "minor" }, sibs ? say("schedules", sibs) : say(facts.warning_sibs ? "schedulesNone" : "sib1Unread")),
    ),
    html(
      "dl",
      null,
      fact("network", facts.plmns?.join(", ") || say("unknown"), facts.tac != null && `TAC ${facts.tac}`, facts.cell_id != null && `ECI ${facts.cell_id}`),
      fact("carrier", carrier || "–", facts.duplex?.toUpperCase(), width, facts.ports && say("ports", facts.ports)),
      fact("signal", quality, `RSRP ${number(facts.rsrp_dbfs)} dBFS`, `RSRQ ${number(facts.rsrq_db)} dB`),
    ),
    !summary?.advice?.includes(facts.advice) && advice(facts),
  );
}

function trace(points) {
  const values = points.filter((value) => value != null);
  if (values.length < 3) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  // At least 10 dB high, so that a steady signal looks steady.
  const y = (value) => 8 - (14 * (value - (low + high) / 2)) / Math.max(high - low, 10);
  const line = values.map((value, index) => `${(60 * index) / (values.length - 1)},${y(value)}`).join(" ");
  const label = say("trace", values.length, number(low), number(high));
  return svg("svg", { class: "trace", viewBox: "0 0 60 16", role: "img" }, svg("title", null, label), svg("polyline", { points: line }));
}

export const serialOf = (row) => say("serial", `0x${row.serial_number.toString(16).toUpperCase().padStart(4, "0")}`);

export function broadcasts({ broadcasts: rows, receiver, phone }, mapped) {
  const entry = (row) => {
    const arriving = !receiver.summary && receiver.on_air.includes(row.id);
    const name = `broadcast-${row.id}`;
    const button = { type: "button", "data-action": "area", value: row.id, "aria-describedby": name };
    return html(
      "li",
      { class: "broadcast", "data-key": row.id },
      html("div", { class: "head" }, html("h3", { id: name }, say("message", row.message_id)), outcome(row, arriving)),
      html("p", { class: "minor" }, listed(`SIB${row.sib}`, serialOf(row), say("cell", row.pci), row.whole && instant(row))),
      row.segments && segments(row.segments),
      row.passages?.length > 0 && airText(row.passages, phone.copy_allowed),
      html(
        "div",
        { class: "foot" },
        row.decision && html("p", { class: "reason" }, reason(row.decision)),
        row.area?.length > 0 && html("button", { ...button, "aria-pressed": String(row === mapped) }, say("showArea")),
      ),
    );
  };
  const list = html("ol", { tabindex: 0, "aria-labelledby": "broadcasts-title" }, rows.map(entry));
  return panel("broadcasts", say("broadcasts"), rows.length ? list : empty("noBroadcasts"));
}

function outcome({ whole, decision }, arriving) {
  if (!whole) return tag("warn", say(arriving ? "receiving" : "incomplete"));
  if (!decision) return tag("warn", say("waiting"));
  return decision.presented ? tag("alarm", say(decision.update ? "updated" : "presented")) : tag("plain", say("withheld"));
}

export function reason(decision) {
  const translated = language !== "en" && say(`reason.${decision.reason}`, distance(decision.distance_outside_m));
  return translated || html("span", { lang: "en" }, decision.explanation);
}

function segments({ received, missing, segment_count: count }) {
  const boxes = Array.from({ length: count ?? Math.max(...received) + 2 }, (_, index) => html("i", { class: received.includes(index) && "got" }));
  const words = count ? say("segments", received.length, count) : say("segmentsSoFar", received.length);
  return html(
    "p",
    { class: "segments minor" },
    html("span", { class: "boxes", "aria-hidden": "true" }, boxes),
    listed(words, missing.length > 0 && say("missing", missing.join(", "))),
  );
}

export function notes({ receiver }) {
  const why = (code) => say(`blind.${code}`) || html("span", { lang: "en" }, code.replaceAll("_", " "));
  const words = (note) =>
    note.blind
      ? [listed(note.pci != null && say("cell", note.pci), say("blind", duration(note.duration_s))), " (", why(note.blind), ")"]
      : html("span", { lang: "en" }, note.message);
  const entry = (note) => html("li", null, html("span", { class: "minor" }, instant(note)), " ", words(note));
  return receiver.notes.length > 0 && panel("notes", say("notes"), html("ol", null, receiver.notes.map(entry).reverse()));
}
