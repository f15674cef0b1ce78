import { html, svg } from "./dom.js";

// A bar spans floor to 0 dBFS, and changes colour above hot.
const floor = -60, hot = -6;

const decibels = (level) => 20 * Math.log10(level);
const percent = (dB) => `${Math.max(0, 100 * (1 - dB / floor)).toFixed(1)}%`;

function meter({ channel, peak, hold, clipped }) {
  const kind = clipped ? "clipped" : decibels(peak) > hot ? "hot" : "level";
  const reading = clipped ? "clip" : hold > 0 ? decibels(hold).toFixed(1) : "silent";
  return html("div", { class: "meter" }, html("small", {}, `${channel}`),
    svg("svg", { "aria-hidden": true },
      svg("rect", { class: "track", width: "100%", height: "100%" }),
      svg("rect", { class: kind, width: percent(decibels(peak)), height: "100%" }),
      decibels(hold) > floor && svg("rect", { class: "hold", x: percent(decibels(hold)), width: 2, height: "100%" })),
    html("span", { class: clipped ? "clipped" : "" }, reading));
}

const scale = () => html("div", { class: "meter", "aria-hidden": true }, html("span", {}),
  svg("svg", {}, ...[-60, -48, -36, -24, -12, 0].map((dB) => svg("text", { x: percent(dB), y: 11, "text-anchor": "middle" }, `${dB}`))));

// Many channels stand in columns, where one scale would not serve.
const mostInOneColumn = 8;

function group(title, levels) {
  if (!levels) return [];
  const many = levels.length > mostInOneColumn;
  return [
    html("h2", {}, `${title} `, html("small", {}, "peak, dBFS")),
    html("div", { class: many ? "meters many" : "meters" }, ...levels.map(meter), !many && scale()),
  ];
}

// levels returns the contents of its card.
export function levels(status) {
  const groups = [...group("Inputs", status.input_levels), ...group("Outputs", status.output_levels)];
  return groups.length > 0 ? groups : [html("h2", {}, "Levels"), html("small", {}, "No samples yet.")];
}
