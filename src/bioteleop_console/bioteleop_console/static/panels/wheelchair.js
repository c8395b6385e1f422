// What the person in the chair looks at: the flashing buttons, the imagery bar, and what goes on.

import { byId, make, spaced, write } from "../dom.js";
import { flashing } from "../flashing.js";
import { imageryBar } from "../imagery_bar.js";
import { tryingIt } from "../trying.js";

const TITLES = { wheelchair: "Wheelchair", arm: "Arm" };
const SEEN = { blink: "Blink seen", eyebrow: "Eyebrow raise seen", stop: "Eyebrow raise seen" };
const CONTROLS = [["left", "ArrowLeft", "← Left"], ["right", "ArrowRight", "Right →"], ["stop", "ArrowDown", "↓ Stop"]];
// After the button's flash, for the blink and the eyebrows.
const PRESSING_MS = 2000;
const LEAST_IN_SIGHT = 0.5;
const WARNING = [
  "Flashing light can cause a seizure in a person with photosensitive epilepsy, even one who has never had one. " +
    "If anyone who can see this screen may be at risk, ask a doctor first. Stop at once if you feel unwell.",
  "Small dark marks will flash one after another, up to ten a second. Escape, the space bar or Stop flashing ends it. " +
    "For slower flashing, start again with --set arbiter.flash_slowdown=2, or up to 5.",
];

// Nothing flashes until the warning has been accepted on this page.
function flashSwitch(onChange) {
  const [toggle, warning] = [make("button"), make("div", "warning")];
  const accept = make("button", "", "I accept: start flashing");
  toggle.id = "flash-toggle";
  warning.append(make("h3", "", "⚠ Flashing light"), ...WARNING.map((text) => make("p", "", text)), accept);
  let isOn = false;

  function set(on) {
    isOn = on;
    write(toggle, isOn ? "Stop flashing (Esc)" : "Start flashing");
    toggle.hidden = !warning.hidden;
    onChange();
  }
  accept.onclick = () => {
    warning.hidden = true;
    set(true);
  };
  // A second press within a second is a tremor, and must not start it again.
  let stoppedMs = -Infinity;
  toggle.onclick = () => {
    if (isOn) stoppedMs = performance.now();
    set(performance.now() - stoppedMs > 1000);
  };
  addEventListener("keydown", (event) => event.key === "Escape" && set(false));
  addEventListener("stop-pressed", () => set(false));
  toggle.hidden = true;
  return { toggle, warning, set, isOn: () => isOn };
}

function makeKey(name, onPress) {
  const key = { button: make("button", "key"), caption: make("b"), lamp: make("span", "lamp"), note: make("small") };
  key.button.dataset.button = name;
  key.lamp.ariaHidden = "true";
  key.button.append(key.caption, key.lamp, key.note);
  key.button.onclick = onPress;
  return key;
}

function makeTrying(section, canBeTold, link) {
  const controls = CONTROLS.map(([label, key, words]) => ({ label, key, button: make("button", "", words) }));
  byId("try").append(...controls.map(({ button }) => button));
  section.append(byId("try"));
  return tryingIt(controls, canBeTold, link);
}

export function mount(section, { can_be_told: canBeTold }, link) {
  const [head, title, motion, seen] = [make("div", "panel-head"), make("h2"), make("strong"), make("span", "quiet")];
  const [message, grid, bar] = [make("p", "message"), make("div", "keys"), make("div", "bar")];
  const keys = new Map();
  let state = {};
  let isInSight = true;

  const flash = flashing((name) => keys.get(name).lamp, link);
  const power = flashSwitch(() => updateFlashing());
  const showBar = imageryBar(bar);
  message.role = motion.role = "status";
  head.append(title, motion, seen, power.toggle);
  section.className = "wheelchair";
  section.append(power.warning, head, message, grid);
  section.parentElement.prepend(section);
  const trying = makeTrying(section, canBeTold, link);
  link.clock.start();
  // Buttons that have been scrolled away must not be selected.
  new IntersectionObserver((entries) => {
    isInSight = entries.at(-1).intersectionRatio >= LEAST_IN_SIGHT;
    updateFlashing();
  }, { threshold: LEAST_IN_SIGHT }).observe(grid);

  function updateFlashing() {
    const { panel, flasher } = state;
    const isOn = power.isOn() && isInSight;
    // If the arbiter falls silent for a moment, this page keeps the job that it has.
    const isNeeded = panel ? panel.page_flashes : flasher === link.page;
    link.showStimuli(isOn && isNeeded, "flashes");
    flash(isOn && (!isNeeded || flasher === link.page) ? panel : null);
  }

  function press(name) {
    const roundMs = 1000 * state.panel.flash_interval_s * state.panel.buttons.length;
    if (trying.isDriving()) trying.holdFor(`press:${name}`, roundMs + PRESSING_MS);
  }

  function showKeys({ panel: name, buttons, captions, enabled, preselected }, isSitting) {
    if (String([...keys.keys()]) !== String(buttons)) {
      keys.clear();
      for (const button of buttons) keys.set(button, makeKey(button, () => press(button)));
      grid.replaceChildren(...[...keys.values()].map((key) => key.button), bar);
      grid.dataset.panel = name;
    }
    buttons.forEach((button, n) => {
      const [key, isChosen, isOff] = [keys.get(button), button === preselected, !enabled.includes(button)];
      write(key.caption, captions[n]);
      write(key.note, isOff ? "✕ not now" : !isChosen ? "" : isSitting ? "▲ this one" : "▲ raise eyebrows");
      key.button.classList.toggle("chosen", isChosen);
      key.button.classList.toggle("off", isOff);
      key.button.tabIndex = trying.isDriving() ? 0 : -1;
    });
  }

  function news({ panel, guard, flasher }, isSitting) {
    const lines = [];
    if (!panel) lines.push("No word from the arbiter.");
    else if (panel.page_flashes && flasher !== link.page) {
      lines.push(flasher ? "Another page is flashing the buttons." : "No button works until the flashing is started.");
    }
    if (guard?.reason && !isSitting) lines.push(`${guard.state === "ready" ? "Guard" : "Held"}: ${guard.reason.split(";")[0]}.`);
    return [panel?.message, ...lines].filter(Boolean).join(" · ");
  }

  return (now) => {
    state = now;
    const { panel, flasher, guard, forehead, calibration } = now;
    const isSitting = Boolean(calibration) && calibration.phase !== "done";
    section.hidden = !panel && (isSitting || !now.nodes);
    section.classList.toggle("sitting", isSitting);
    if (guard?.state === "stopped") trying.relax();
    if (flasher && flasher !== link.page && power.isOn()) power.set(false);
    if (panel) showKeys(panel, isSitting);
    updateFlashing();
    write(title, TITLES[panel?.panel] ?? "");
    write(motion, spaced(panel?.motion ?? ""));
    write(seen, SEEN[forehead?.label] ?? "");
    write(message, news(now, isSitting));
    bar.hidden = panel?.panel !== "wheelchair" || panel.steering !== "imagery";
    if (!bar.hidden) showBar(panel);
  };
}
