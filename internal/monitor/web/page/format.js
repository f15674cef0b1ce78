// A figure that is not known shows as a dash.

export const fixed = (value, digits, unit) => (Number.isFinite(value) ? `${value.toFixed(digits)} ${unit}` : "–");
export const signed = (value, digits, unit) => (value >= 0 ? "+" : "") + fixed(value, digits, unit);
export const count = (value) => value.toLocaleString("en").replaceAll(",", "\u202f");
export const ms = (seconds) => fixed(seconds * 1e3, 1, "ms");

// timing returns the arguments for fixed or signed, in the unit that suits.
export function timing(seconds) {
  if (Math.abs(seconds) < 1e-3) return [seconds * 1e6, 1, "µs"];
  return Math.abs(seconds) < 1 ? [seconds * 1e3, 2, "ms"] : [seconds, 1, "s"];
}
