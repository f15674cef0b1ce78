import { html, svg } from "./dom.js";
import { fixed, ms, signed, timing } from "./format.js";

function parts({ latency, clock }) {
  const timed = Number.isFinite(latency.network_seconds);
  const network = timed ? "estimated: half the round trip" : latency.whole ? "counted with the buffer" : "not measured, and left out";
  return [
    ["master", clock ? "Master's card" : "Slave's card", latency.master_seconds, "by its driver's times"],
    ["network", "Network", latency.network_seconds, network],
    ["buffer", "Buffer", latency.buffer_seconds, "the wait for late packets"],
    ["output", "This card", latency.card_seconds, "by its driver's times"],
  ];
}

function caveats({ latency, clock }) {
  return [
    !latency.whole && "Timing is one-way, so the network's delay comes on top.",
    clock?.asymmetry_limit_seconds > 0 && `If the path is longer one way, this is off by at most ${fixed(...timing(clock.asymmetry_limit_seconds))}.`,
    Math.abs(clock?.moving_seconds) >= 5e-5 && `It is being moved by ${signed(clock.moving_seconds * 1e3, 1, "ms")}.`,
    "The converters' own filters are not included.",
  ].filter(Boolean).join(" ");
}

// latency returns the contents of its card.
export function latency(status) {
  const heading = html("h2", {}, status.clock ? "Latency " : "Latency of the return ", html("small", {}, "from input to output"));
  if (!status.latency) {
    return [heading, html("b", { class: "figure" }, "–"), html("small", {}, "It is known only while the stream sounds.")];
  }
  const rows = parts(status), lengths = rows.map(([, , seconds]) => (seconds > 0 ? seconds : 0));
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const percent = (seconds) => `${((100 * seconds) / (sum(lengths) || 1)).toFixed(1)}%`;
  return [
    heading,
    html("b", { class: "figure" }, ms(status.latency_seconds), !status.latency.whole && html("small", {}, " plus the network")),
    svg("svg", { class: "parts", "aria-hidden": true }, ...rows.map(([kind], i) =>
      svg("rect", { class: kind, x: percent(sum(lengths.slice(0, i))), width: percent(lengths[i]), height: "100%" }))),
    html("dl", {}, ...rows.flatMap(([kind, name, seconds, how]) =>
      [html("dt", {}, html("i", { class: kind }), ` ${name} `, html("small", {}, how)), html("dd", {}, ms(seconds))])),
    html("small", { class: "note" }, caveats(status)),
  ];
}
