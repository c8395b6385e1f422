// Flashes the buttons in turn on animation frames, and reports when each reached the screen.

import { make } from "./dom.js";

// Frames never fall exactly on the interval.
const EARLY_MS = 4;
// Without news the panel may have changed, and a flash would mislead.
const STALE_MS = 1000;
const MOST_UNREPORTED = 50;

// `lampOf(button)` is the element that lights up.
export function flashing(lampOf, link) {
  let panel = null;
  let toldMs = 0;
  let isLooping = false;
  let [lit, litMs, count] = [null, -Infinity, 0];
  let onNextFrame = null;
  const unreported = new Map();

  const report = (button, pageMs) => link.send("flash", { page: link.page, button, at_s: link.clock.seconds(pageMs) });

  // Element Timing tells when the frame with a new text was presented. Without it, the best guess
  // is the start of the frame after the one that drew it.
  const isTimed = PerformanceObserver.supportedEntryTypes.includes("element");
  if (isTimed) {
    new PerformanceObserver((list) => {
      for (const { identifier, renderTime } of list.getEntries()) {
        if (unreported.has(identifier)) report(unreported.get(identifier), renderTime);
        unreported.delete(identifier);
      }
    }).observe({ type: "element" });
  }

  function light(button) {
    if (lit) lit.element.className = "spent"; // were it removed, a slow frame's time would be lost
    lit = button ? { button, element: make("span", "flash", "●") } : null;
    if (lit) lampOf(button).replaceChildren(lit.element);
  }

  function flashNext(frameMs) {
    light(panel.buttons[count % panel.buttons.length]);
    [litMs, count] = [frameMs, count + 1];
    if (!isTimed) return (onNextFrame = lit.button);
    lit.element.setAttribute("elementtiming", count);
    unreported.set(String(count), lit.button);
    unreported.delete(String(count - MOST_UNREPORTED)); // never painted
  }

  function frame(frameMs) {
    if (onNextFrame) report(onNextFrame, frameMs);
    onNextFrame = null;
    isLooping = Boolean(panel) && performance.now() - toldMs < STALE_MS;
    if (!isLooping) return light(null);
    requestAnimationFrame(frame);
    const { buttons, flash_interval_s: intervalS } = panel;
    if (!panel.page_flashes) {
      // The arbiter has its own ideal flashes, which this only shows.
      const button = buttons[Math.floor(link.clock.seconds(frameMs) / intervalS) % buttons.length];
      if (button !== lit?.button) light(button);
    } else if (frameMs - litMs >= 1000 * intervalS - EARLY_MS) flashNext(frameMs);
  }

  // Takes the panel to flash, or null.
  return (wanted) => {
    panel = wanted?.flash_interval_s > 0 && link.clock.isKnown() ? wanted : null;
    toldMs = performance.now();
    if (!panel) light(null);
    else if (!isLooping) {
      isLooping = true;
      requestAnimationFrame(frame);
    }
  };
}
