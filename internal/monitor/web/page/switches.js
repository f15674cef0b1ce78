// The demo's switches. No other program serves them.

import { html, show } from "./dom.js";

function button({ name, label, effect, on }) {
  return html("button", { type: "button", role: "switch", "aria-checked": on, "data-name": name },
    html("i", {}), html("span", {}, html("b", {}, label), html("small", {}, effect)));
}

// showSwitches changes the buttons in place, so that one keeps the keyboard's focus.
export function showSwitches(switches) {
  document.getElementById("demo").hidden = !switches;
  const buttons = document.getElementById("switches").children;
  if (buttons.length !== switches?.length) show("switches", ...(switches ?? []).map(button));
  switches?.forEach(({ on }, i) => buttons[i].setAttribute("aria-checked", on));
}

document.getElementById("switches").addEventListener("click", async ({ target }) => {
  const pressed = target.closest("button");
  if (!pressed) return;
  const position = pressed.getAttribute("aria-checked") === "true" ? "off" : "on";
  const response = await fetch(`switches/${pressed.dataset.name}/${position}`, { method: "POST" });
  if (response.ok) showSwitches(await response.json());
  else pressed.querySelector("small").textContent = await response.text();
});
