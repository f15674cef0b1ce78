import { html, svg } from "./dom.js";

// least is the smallest range of the vertical axis, so that a steady value does not look like noise.
const series = [
  { key: "offset_us", title: "Offset", unit: "µs early", least: 2 },
  { key: "frequency_hz", title: "Frequency", unit: "Hz", least: 0.05 },
  { key: "sawtooth_ms", title: "Sawtooth", unit: "ms; flat when the clocks agree", least: 0.5, wraps: true },
  { key: "buffer_ms", title: "Buffer", unit: "ms", least: 1 },
  { key: "round_trip_ms", title: "Longest round trip to a slave", unit: "ms", least: 1 },
];

function verticalAxis(low, high, least) {
  const range = Math.max(high - low, least);
  const middle = Math.max((low + high) / 2, low < 0 ? -Infinity : range / 2); // no negative ticks without need
  const decade = 10 ** Math.floor(Math.log10(range / 4));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= range / 4);
  const first = Math.floor((middle - range / 2) / step), last = Math.ceil((middle + range / 2) / step);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return {
    percent: (value) => (100 * (last - value / step)) / (last - first),
    ticks: Array.from({ length: last - first + 1 }, (_, i) => ((first + i) * step).toFixed(digits)),
  };
}

function ago(seconds) {
  if (seconds === 0) return "now";
  if (seconds <= 120) return `−${seconds} s`;
  return seconds <= 3600 ? `−${seconds / 60} min` : `−${seconds / 3600} h`;
}

// dropouts returns a band for each run of points that had one. The outline keeps the briefest visible.
function dropouts(history, x) {
  const flags = history.high.dropout ?? [], ages = history.age_seconds, bands = [];
  for (let first = 0; first < flags.length; first++) {
    if (flags[first] !== 1) continue;
    let last = first;
    while (flags[last + 1] === 1) last++;
    const from = x(ages[first]), width = Math.max(x(ages[last]) - from, 0.1);
    bands.push(svg("rect", { class: "dropout", x: `${from.toFixed(2)}%`, width: `${width.toFixed(2)}%`, height: "100%" }));
    first = last;
  }
  return bands;
}

function eventMark({ age, level, message }, x) {
  const at = `${x(age).toFixed(2)}%`;
  return svg("g", { class: ["warn", "error"].includes(level) ? "warning" : "news" }, svg("title", {}, message),
    svg("line", { x1: at, x2: at, y2: "100%" }), svg("circle", { cx: at, cy: -4, r: 4 }));
}

function plot(history, events, { key, title, unit, least, wraps }) {
  const low = history.low[key] ?? [], high = history.high[key] ?? [];
  const values = [...low, ...high].filter(Number.isFinite);
  if (values.length === 0) return null;
  const min = Math.min(...values), max = Math.max(...values), y = verticalAxis(min, max, least);

  const span = history.span_seconds / (history.age_seconds[0] > history.span_seconds / 2 ? 1 : 2); // half, while that holds it all
  const x = (age) => 100 * (1 - age / span);
  let path = "";
  history.age_seconds.forEach((age, i) => {
    if (Number.isNaN(low[i])) return;
    const joined = i > 0 && !Number.isNaN(low[i - 1]) &&
      history.age_seconds[i - 1] - age < Math.max(3 * history.step_seconds, 3) &&
      !(wraps && Math.abs(low[i] - low[i - 1]) > Math.max(max - min, least) / 2);
    path += `${joined ? "L" : "M"}${x(age).toFixed(2)} ${y.percent(low[i]).toFixed(2)}V${y.percent(high[i]).toFixed(2)}`;
  });

  const grid = y.ticks.flatMap((tick) => {
    const at = `${y.percent(Number(tick))}%`;
    return [svg("line", { x2: "100%", y1: at, y2: at }), svg("text", { x: -6, y: at, dy: 4, "text-anchor": "end" }, tick)];
  });
  const times = [0, 25, 50, 75, 100].map((at) =>
    svg("text", { x: `${at}%`, y: "100%", dy: 18, "text-anchor": "middle" }, ago(span * (1 - at / 100))));
  const marks = [...dropouts(history, x), ...events.filter(({ age }) => age <= span).reverse().map((event) => eventMark(event, x))];
  return html("figure", { class: "card" },
    html("h2", {}, `${title} `, html("small", {}, unit)),
    html("div", { class: "frame" },
      svg("svg", { role: "img", "aria-label": `${title}, from ${min} to ${max}` }, ...grid, ...times, ...marks,
        svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, svg("path", { d: path })))));
}

export const plots = (history, events) => series.map((one) => plot(history, events, one));
