import { html, show } from "./dom.js";
import { count, fixed, ms, signed, timing } from "./format.js";
import { latency } from "./latency.js";
import { levels } from "./levels.js";
import { plots } from "./plot.js";
import { showSwitches } from "./switches.js";

// The banner and the meters follow every status. The rest is redrawn once a second.
const statusMs = 200, restMs = 1000;
// An answer that is overdue no longer keeps the banner green.
const overdueMs = 1200, timeoutMs = 3000;

const tone = (state) => ({ locked: "good", acquiring: "busy", holdover: "busy", fault: "bad" })[state] ?? "idle";
const measuring = (status) => status.clock.measured && ["acquiring", "locked"].includes(status.state);
const lockedSlaves = ({ slaves = [] }) => slaves.filter((slave) => slave.state === "locked").length;

// banner takes the status that it speaks of, or none if what is on the page is old.
function banner({ tone: toneName, title, cause }, status) {
  document.getElementById("banner").className = toneName;
  document.getElementById("data").classList.toggle("stale", !status);
  document.title = `${title} · Clocklink`;
  show("state", title);
  show("meaning", cause);
  show("dropout", status && dropout(status));
  show("answers", ...(status ? answers(status) : []));
}

function dropout({ dropouts: { last_minute: recent }, sounding, banner: { cause } }) {
  if (!recent) return "";
  const [value, , unit] = timing(recent.silent_seconds);
  const silence = value > 0 ? `, about ${fixed(value, value < 10 ? 1 : 0, unit)} of silence` : "";
  const why = cause.includes(recent.cause) ? "" : `: ${recent.cause}`;
  const last = sounding ? `${recent.count > 1 ? "The last was" : "It was"} ${recent.age_seconds.toFixed(0)} s ago${why}.` : "";
  return `${recent.count} dropout${recent.count > 1 ? "s" : ""} in the last minute${silence}. ${last}`;
}

function answers(status) {
  const answer = (yes, text, title = "") => html("li", { class: yes ? "yes" : "no", title }, text);
  const { clock, state, sounding, exact, slaves = [] } = status, locked = state === "locked" && clock?.method !== "measure";
  return [
    clock ? answer(locked, locked ? "Locked" : "Not locked")
      : slaves.length > 0 && answer(lockedSlaves(status) === slaves.length, `${lockedSlaves(status)} of ${slaves.length} locked`),
    answer(sounding, sounding ? "Sounding" : "No sound"),
    (sounding || exact === false) &&
      answer(exact === true, exact === true ? "Exact" : exact === false ? "Not exact" : "Exactness not known", status.exact_reason),
    clock && status.latency && html("li", {}, ms(status.latency_seconds), status.latency.whole ? " latency" : " + network"),
  ];
}

// The filter's counts over the last polls, since a day's total would hide the present.
const filterCounts = [];

function lateAcceptance({ accepted, rejected }) {
  if (accepted < filterCounts[0]?.accepted) filterCounts.length = 0;
  if (filterCounts.push({ accepted, rejected }) > 10) filterCounts.shift();
  const from = filterCounts.length > 1 ? filterCounts[0] : { accepted: 0, rejected: 0 };
  return (100 * (accepted - from.accepted)) / (accepted - from.accepted + rejected - from.rejected);
}

function tiles(status) {
  const { clock, playback, network, card, slaves = [] } = status;
  const live = (text) => (measuring(status) ? text : "–");
  const readings = clock
    ? [
        ["Frequency", fixed(clock.frequency_hz, 3, "Hz"), `${signed(clock.ppm, 2, "ppm")} from nominal`],
        ["Offset", live(signed(...timing(clock.offset_seconds))), `error bound ${live(fixed(...timing(clock.error_bound_seconds)))}`],
        ["Buffer", live(ms(playback?.buffer_seconds)), `target ${ms(playback?.buffer_target_seconds || NaN)}`],
        ["Filter accepts", live(fixed(lateAcceptance(clock), 0, "%")), "of recent blocks"],
      ]
    : [
        ["Slaves locked", `${lockedSlaves(status)} of ${slaves.length}`, "by their own reports"],
        ["Sent", count(network.sent), "datagrams"],
        ["Sample rate", `${card.rate} Hz`, "nominal"],
        ["Xruns", count(card.xruns), "of the sound card"],
      ];
  return readings.map(([name, value, detail]) =>
    html("div", { class: "card" }, html("small", {}, name), html("b", {}, value), html("small", {}, detail.replace(/(\d) /, "$1\u00a0"))));
}

function list(title, rows, note) {
  const cells = Object.entries(rows).flatMap(([name, value]) =>
    [html("dt", {}, name), html("dd", {}, typeof value === "number" ? count(value) : value || "–")]);
  return html("div", { class: "card" }, html("h2", {}, title), html("dl", {}, ...cells), note && html("small", { class: "note" }, note));
}

const badge = (toneName, text) => html("span", { class: `badge ${toneName}` }, text);

function details({ clock, playback, network, card, instrument, dropouts, exact_reason: inexact }) {
  return [
    clock && list("Clock", {
      Method: clock.method, Master: network.peer, "Drift left": clock.measured ? signed(clock.drift_ppm, 3, "ppm") : "",
      Timing: clock.timing, "Round trip": fixed(...timing(clock.round_trip_seconds)),
      "Card follows in": clock.card_response_seconds > 0 ? fixed(clock.card_response_seconds, 2, "s") : "",
      "Blocks accepted": clock.accepted, "Blocks rejected": clock.rejected, Nudges: clock.nudges,
      "Path steps": clock.path_steps, "Clock jumps": clock.clock_jumps,
    }, clock.error_bound_excludes && `The error bound leaves out ${clock.error_bound_excludes}.`),
    list("Packets", {
      ...(playback && {
        Received: playback.received, Lost: playback.lost, Late: playback.late,
        Recovered: playback.recovered, Duplicates: playback.duplicates,
      }),
      ...(clock && { "Master's xruns": network.master_xruns }),
      Sent: network.sent, Stray: network.rejected, Encrypted: network.keyed ? "yes" : "no",
    }),
    ...(network.paths ?? []).map((path, i) => list(`Path ${i + 1}`, {
      Audio: path.up ? badge("good", "comes") : badge("bad", "does not come"),
      Address: path.address, Received: path.received, Lost: path.lost,
    })),
    instrument && list("Generator", {
      Link: instrument.connected ? badge("good", "connected") : badge("bad", "not answering"),
      Model: instrument.model, Identity: instrument.identity, Port: instrument.port,
      Resolution: instrument.resolution_hz ? `${Number(instrument.resolution_hz.toPrecision(3))} Hz` : "", Faults: instrument.faults,
    }),
    list("Sound card", {
      Name: card.name, Rate: `${card.rate} Hz`, Channels: card.channels, Block: `${card.block} frames`, Xruns: card.xruns,
      ...(playback && { "Silent frames": playback.silent_frames, Resyncs: playback.resyncs }), Dropouts: dropouts.total,
    }, inexact && `Exactness: ${inexact}`),
  ];
}

function slaveRow(slave) {
  const figures = `round trip ${ms(slave.round_trip_seconds)} · ` +
    `loss ${fixed(slave.loss_ratio * 100, 1, "%")} · ${count(slave.lost)} lost`;
  return html("div", { class: "slave" }, badge(tone(slave.state), slave.state), html("b", {}, slave.name),
    slave.sounding === false && badge("busy", "no sound"), slave.exact === false && badge("inexact", "not exact"),
    html("small", {}, slave.address), html("span", {}, slave.problem ?? (slave.state === "silent" ? "does not report" : figures)));
}

const rounded = (_, value) => (typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(9)) : value);

function eventRow(event) {
  const time = new Date(event.time), today = time.toDateString() === new Date().toDateString();
  const fields = Object.entries(event.fields ?? {})
    .map(([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value, rounded)}`);
  const toneName = { warn: "busy", error: "bad" }[event.level];
  return html("li", {},
    html("time", { datetime: event.time }, today ? time.toLocaleTimeString() : time.toLocaleString()), " ",
    toneName && badge(toneName, event.level), ` ${event.message}`, event.repeats && ` (${count(event.repeats)} times)`,
    html("small", {}, fields.join(" · ")), event.check && html("small", {}, `Check: ${event.check}`));
}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(timeoutMs) });
  if (!response.ok) throw Object.assign(new Error(path), { starting: response.status === 503 });
  // An unknown figure comes as null, which arithmetic would take for zero.
  return JSON.parse(await response.text(), (_, value) => value ?? NaN);
}

let span = "2m", answered, latest;

function showSilence(toneName) {
  const since = answered ? ` What is shown below is from ${answered.toLocaleString()}.` : "";
  latest = undefined;
  banner({ tone: toneName, title: "No answer", cause: `The program has stopped, or cannot be reached.${since}` });
}

async function refreshStatus() {
  const overdue = latest && setTimeout(showSilence, overdueMs, "busy");
  try {
    // The program meters only while a page that can be seen asks it to.
    const status = await get(document.hidden ? "status" : "status?levels"), first = !latest;
    [latest, answered] = [status, new Date()];
    banner(status.banner, status.stale ? undefined : status);
    show("levels", ...levels(status));
    if (first) refreshRest();
  } catch (error) {
    if (error.starting) banner({ tone: "idle", title: "Starting", cause: "The program is opening its devices." });
    else showSilence("bad");
  } finally {
    clearTimeout(overdue);
  }
}

async function refreshRest() {
  const status = latest;
  if (!status) return;
  document.getElementById("data").hidden = false;
  document.getElementById("slaves").hidden = Boolean(status.clock);
  document.getElementById("latency").hidden = !status.playback;
  show("program", status.program);
  show("version", status.version);
  show("latency", ...latency(status));
  show("tiles", ...tiles(status));
  show("slave-list", ...(status.slaves?.map(slaveRow) ?? ["None yet."]));
  show("details", ...details(status));
  // The banner tells of a program that does not answer.
  const answer = await Promise.all([get("events"), get(`history/${span}`), status.switches && get("switches/")]).catch(() => null);
  if (!answer) return;
  const [events, history, switches] = answer;
  // The ages go by the program's clock, which this device's need not match.
  const now = Date.parse(status.time) + status.age_seconds * 1e3;
  show("plots", ...plots(history, events.map((event) => ({ ...event, age: Math.max(0, now - Date.parse(event.time)) / 1e3 }))));
  show("events", ...events.map(eventRow));
  showSwitches(switches);
}

async function poll(refresh, everyMs) {
  try {
    await refresh();
  } finally {
    setTimeout(poll, document.hidden ? restMs : everyMs, refresh, everyMs);
  }
}

const buttons = document.querySelectorAll("#spans button");
for (const button of buttons) {
  button.addEventListener("click", () => {
    span = button.dataset.span;
    for (const other of buttons) other.setAttribute("aria-pressed", other === button);
    refreshRest();
  });
}

// A phone that wakes must not show last night's "Locked" while it waits for an answer.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && Date.now() - answered > timeoutMs) {
    banner({ tone: "idle", title: "Connecting", cause: "What is shown below is old." });
    refreshStatus();
  }
});

poll(refreshStatus, statusMs);
poll(refreshRest, restMs);
