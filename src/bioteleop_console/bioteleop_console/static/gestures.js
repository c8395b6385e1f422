// The mode, each gesture's confidence and meaning, and "Try it yourself".

import { byId, make, percent, spaced, write } from "./dom.js";
import { tryingIt } from "./trying.js";

const KEYS = "1234567890qwertyuiop";

export function gestureView({ gestures, can_be_told: canBeTold }, link) {
  const rows = [...gestures, "rest"].map((label, n) => {
    const button = make("button", "gesture");
    const parts = { name: make("b"), action: make("small"), share: make("output") };
    const key = KEYS[n] ?? "";
    button.append(make("kbd", "", key), parts.name, parts.share, parts.action);
    button.firstChild.hidden = !canBeTold || !key;
    byId("gestures").append(button);
    return { label, key, button, ...parts };
  });

  const trying = tryingIt(rows, canBeTold, link);

  return ({ arbiter, gesture, guard }) => {
    if (guard?.state === "stopped") trying.relax();
    write("mode", arbiter ? spaced(arbiter.mode) : "unknown");
    const modes = arbiter?.modes.map((mode) => (mode === arbiter.mode ? `[${spaced(mode)}]` : spaced(mode)));
    write("modes", modes?.join(" → ") ?? "");
    byId("switch").value = arbiter?.switch_progress ?? 0;
    for (const { label, button, name, action, share } of rows) {
      const probability = gesture?.probabilities[gesture.labels.indexOf(label)] ?? 0;
      const acting = arbiter?.gesture === label;
      const meaning = arbiter?.actions[arbiter.gestures.indexOf(label)];
      write(name, (acting ? "▶ " : "") + spaced(label));
      write(action, label === "rest" ? "stay still" : spaced(meaning ?? "nothing in this mode"));
      write(share, percent(probability));
      button.classList.toggle("acting", acting);
      button.style.setProperty("--share", percent(probability));
    }
  };
}
