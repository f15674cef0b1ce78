import { html, show } from "./dom.js";
import { plots } from "./plot.js";

const pollMs = 1000, timeoutMs = 3000;

const states = {
  waiting: ["idle", "Waiting", "No stream has come from a master yet."],
  acquiring: ["busy", "Acquiring", "The stream is here, and this clock is being brought to the master's."],
  locked: ["good", "Locked", "This clock follows the master's."],
  holdover: ["busy", "Holdover", "The master's timing is lost, so the frequency is held. Check the master and the network."],
  fault: ["bad", "Fault", "See the events below."],
  sending: ["good", "Sending", "This card's clock is the reference."],
};
const tone = (state) => states[state]?.[0] ?? "idle";

const fixed = (value, digits, unit) => (Number.isFinite(value) ? `${value.toFixed(digits)} ${unit}` : "–");
const signed = (value, digits, unit) => (value >= 0 ? "+" : "") + fixed(value, digits, unit);
const count = (value) => value.toLocaleString("en").replaceAll(",", "\u202f");
const timing = (seconds) => (Math.abs(seconds) < 1e-3 ? [seconds * 1e6, 1, "µs"] : [seconds * 1e3, 2, "ms"]);
const measuring = (status) => ["acquiring", "locked"].includes(status.state);

function banner(toneName, title, meaning, stale) {
  document.getElementById("banner").className = toneName;
  document.getElementById("data").classList.toggle("stale", stale);
  document.title = `${title} · Clocklink`;
  show("state", title);
  show("meaning", meaning);
}

function showState(status) {
  if (status.stale) {
    banner("bad", "Stale", `The control loop last ran ${status.age_seconds.toFixed(0)} s ago. What is shown below is old.`, true);
  } else if (status.clock?.method === "measure" && measuring(status)) {
    banner("idle", "Measuring", "Nothing is steered. The frequency below is what a generator would need.", false);
  } else if (["locked", "sending"].includes(status.state) && !status.sounding) {
    banner("busy", `${states[status.state][1]}, no sound`, status.fault ?? status.network.problem ?? "See the events below.", false);
  } else {
    const [toneName, title, meaning] = states[status.state] ?? ["idle", status.state, ""];
    banner(toneName, title, status.fault ?? status.network.problem ?? meaning, false);
  }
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
        ["Buffer", live(fixed(playback?.buffer_seconds * 1e3, 1, "ms")), `target ${fixed(playback?.buffer_target_seconds * 1e3, 1, "ms")}`],
        ["Filter accepts", fixed(lateAcceptance(clock), 0, "%"), "of recent blocks"],
      ]
    : [
        ["Slaves locked", `${slaves.filter((slave) => slave.state === "locked").length} of ${slaves.length}`, "by their own reports"],
        ["Sent", count(network.sent), "datagrams"],
        ["Sample rate", `${card.rate} Hz`, "nominal"],
        ["Xruns", count(card.xruns), "of the sound card"],
      ];
  const exact = status.exact === true ? "Yes" : status.exact === false ? "No" : "Not known";
  readings.unshift(
    ["Sound", status.sounding ? "Yes" : "No", clock ? "out of this card" : "leaving this machine"],
    ["Exact", exact, status.exact_reason ?? (status.exact === true ? "no sample is changed" : "")]);
  return readings.map(([name, value, detail]) =>
    html("div", { class: "card" }, html("small", {}, name), html("b", {}, value), html("small", {}, detail)));
}

function list(title, rows) {
  const cells = Object.entries(rows).flatMap(([name, value]) =>
    [html("dt", {}, name), html("dd", {}, typeof value === "number" ? count(value) : value || "–")]);
  return html("div", { class: "card" }, html("h2", {}, title), html("dl", {}, ...cells));
}

const badge = (toneName, text) => html("span", { class: `badge ${toneName}` }, text);

function details({ clock, playback, network, card, instrument }) {
  return [
    clock && list("Clock", {
      Method: clock.method, Master: network.peer, "Drift left": signed(clock.drift_ppm, 3, "ppm"),
      "Blocks accepted": clock.accepted, "Blocks rejected": clock.rejected, Nudges: clock.nudges,
      Timing: clock.timing, "Round trip": fixed(...timing(clock.round_trip_seconds)),
      "The bound leaves out": clock.error_bound_excludes ?? "nothing", "Still to move": signed(clock.moving_seconds * 1e3, 2, "ms"),
      "Path steps": clock.path_steps, "Clock jumps": clock.clock_jumps,
    }),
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
      ...(playback && { "Silent frames": playback.silent_frames, Resyncs: playback.resyncs }),
    }),
  ];
}

function slaveRow(slave) {
  const figures = `round trip ${fixed(slave.round_trip_seconds * 1e3, 1, "ms")} · ` +
    `loss ${fixed(slave.loss_ratio * 100, 1, "%")} · ${count(slave.lost)} lost`;
  return html("div", { class: "slave" }, badge(tone(slave.state), slave.state), html("b", {}, slave.name),
    html("small", {}, slave.address), html("span", {}, slave.problem ?? (slave.state === "silent" ? "does not report" : figures)));
}

function eventRow(event) {
  const time = new Date(event.time), today = time.toDateString() === new Date().toDateString();
  const fields = Object.entries(event.fields ?? {})
    .map(([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`);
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

let span = "2m", answered;

function showSilence() {
  const since = answered ? ` What is shown below is from ${answered.toLocaleString()}.` : "";
  banner("bad", "No answer", `The program has stopped, or cannot be reached.${since}`, true);
}

async function refresh() {
  try {
    const [status, events, history] = await Promise.all(["status", "events", `history/${span}`].map(get));
    answered = new Date();
    document.getElementById("data").hidden = false;
    document.getElementById("slaves").hidden = Boolean(status.clock);
    showState(status);
    show("program", status.program);
    show("version", status.version);
    show("tiles", ...tiles(status));
    show("slave-list", ...(status.slaves?.map(slaveRow) ?? ["None yet."]));
    show("plots", ...plots(history));
    show("details", ...details(status));
    show("events", ...events.map(eventRow));
  } catch (error) {
    if (error.starting) banner("idle", "Starting", "The program is opening its devices.", true);
    else showSilence();
  }
}

async function poll() {
  await refresh();
  setTimeout(poll, pollMs);
}

const buttons = document.querySelectorAll("#spans button");
for (const button of buttons) {
  button.addEventListener("click", () => {
    span = button.dataset.span;
    for (const other of buttons) other.setAttribute("aria-pressed", other === button);
    refresh();
  });
}

// A phone that wakes must not show last night's "Locked" while it waits for an answer.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && Date.now() - answered > timeoutMs) {
    banner("idle", "Connecting", "What is shown below is old.", true);
    refresh();
  }
});

poll();
