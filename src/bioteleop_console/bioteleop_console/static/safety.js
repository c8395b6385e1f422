// The guard's state, the stop, the resume, and the sounds.

import { byId, write } from "./dom.js";

const WORDS = { ready: "▶ Ready", waiting: "… Starting", halted: "⚠ Halted", stopped: "■ Stopped" };
const TONES_HZ = { mode: [660, 880], halt: [330, 220, 220], ready: [520], prompt: [1040, 1040], click: [2400] };
const [TONE_S, CLICK_S] = [0.12, 0.02];
const CONFIRM_MS = 8000;
const DISARMED = "hardware starts disarmed";

// Two different buttons, so that a double press or a tremor cancels. Returns what enables them.
export function twoPresses(first, second, words, act) {
  let timer = 0;
  function ask(asking) {
    second.hidden = !asking;
    write(first, asking ? "Cancel" : words);
    clearTimeout(timer);
    if (asking) timer = setTimeout(() => ask(false), CONFIRM_MS);
  }
  first.onclick = () => ask(second.hidden);
  second.onclick = () => {
    act();
    ask(false);
  };
  addEventListener("stop-pressed", () => ask(false));
  ask(false);
  return (isAllowed) => {
    first.disabled = !isAllowed;
    if (!isAllowed) ask(false);
  };
}

export function safetyView(link) {
  let audio = null;
  let soundOn = true;
  let shown = "";
  let mode = null;
  let isStopPending = false; // pressed while not connected
  const allowResume = twoPresses(byId("resume"), byId("confirm"), "Resume…", () => link.send("resume"));

  // A browser makes no sound until the page has been used.
  for (const event of ["pointerdown", "keydown"]) {
    addEventListener(event, () => (audio ??= new AudioContext()), { capture: true });
  }

  function play(name) {
    if (!soundOn || !audio) return;
    TONES_HZ[name].forEach((frequency, n) => {
      const tone = new OscillatorNode(audio, { frequency });
      tone.connect(new GainNode(audio, { gain: name === "click" ? 0.6 : 0.2 })).connect(audio.destination);
      tone.start(audio.currentTime + 0.15 * n);
      tone.stop(audio.currentTime + 0.15 * n + (name === "click" ? CLICK_S : TONE_S));
    });
  }

  function stop() {
    dispatchEvent(new Event("stop-pressed"));
    if (document.body.classList.contains("no-robot")) return link.send("pause");
    isStopPending = !link.send("stop");
  }

  function show(state, words, reason, canResume = state === "stopped") {
    if (state !== shown && shown === "ready") play("halt");
    if (state !== shown && state === "ready") play("ready");
    shown = state;
    byId("guard").className = state;
    write("guard-state", words);
    write("guard-reason", reason.charAt(0).toUpperCase() + reason.slice(1));
    allowResume(canResume);
  }

  // On the way down, so that a slip off the button still counts.
  byId("stop").addEventListener("pointerdown", stop);
  byId("stop").addEventListener("click", stop);
  // The space bar only ever stops, whatever has the focus. Enter works the buttons.
  for (const type of ["keydown", "keyup"]) {
    addEventListener(type, (event) => {
      if (event.code !== "Space" && event.key !== " ") return;
      event.preventDefault();
      event.stopPropagation();
      if (type === "keydown") stop();
    }, { capture: true });
  }
  byId("sound").onclick = () => {
    soundOn = !soundOn;
    byId("sound").setAttribute("aria-pressed", soundOn);
    write("sound", soundOn ? "Sound on" : "Sound off");
  };

  return {
    play,
    canPlay: () => Boolean(audio),
    offline() {
      show("lost", "✕ Not connected", "This page cannot stop the robot. The run may be over, or a token is needed.");
    },
    update({ guard, arbiter, nodes, robot_reason: robotReason }) {
      if (isStopPending) stop();
      if (!nodes) show("idle", "Calibration only", "No robot is connected.");
      else if (!guard) show("lost", "✕ No word from the guard", robotReason || "The robot does not move without it.");
      else if (guard.state === "ready" && robotReason) show("halted", WORDS.halted, robotReason);
      else if (guard.state === "halted" && guard.reason.endsWith(" was lost")) {
        show("halted", WORDS.halted, `${guard.reason}. Bring it back, or resume without it.`, true);
      } else if (guard.reason.startsWith(DISARMED)) {
        show("disarmed", "Test the stop", "The robot is disarmed. Press STOP once, the way you would in an emergency. Then you can resume.");
      } else {
        const limits = guard.limited.map((axis) => `${axis} is at its limit`);
        const reason = guard.state === "stopped" ? guard.reason.split(";")[0] : guard.reason;
        show(guard.state, WORDS[guard.state], [...limits, reason].filter(Boolean).join("; "));
      }
      if (arbiter && mode !== null && arbiter.mode !== mode) play("mode");
      mode = arbiter?.mode ?? mode;
    },
  };
}
