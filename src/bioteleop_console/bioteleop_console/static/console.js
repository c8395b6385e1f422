// Connects, and hands each state to the views.

import { calibrationView } from "./calibration.js";
import { serverClock } from "./clock.js";
import { byId, make, write, writeList } from "./dom.js";
import { gestureView } from "./gestures.js";
import { safetyView } from "./safety.js";
import { signalViews } from "./signal.js";
import { watchersView } from "./watchers.js";
import { worldView } from "./world.js";

const FRAME_MS = 80;
const SILENCE_MS = 2500;
const BEAT_MS = 50;
const MARKS = { ok: "✓", warning: "!", error: "✕", silent: "✕" };
// It outlasts a broken connection, but not a reload.
const PAGE = crypto.getRandomValues(new Uint32Array(1))[0].toString(36);

let socket = null;
let views = [];
let built = "";
let heardMs = -Infinity;
const showing = { cues: false, flashes: false, trials: false };
const showsStimuli = () => Object.values(showing).includes(true);

// What a view or an experiment's panel may do.
const link = {
  page: PAGE,
  send(action, details = {}) {
    const isOpen = socket?.readyState === WebSocket.OPEN;
    if (isOpen) socket.send(JSON.stringify({ action, ...details }));
    return isOpen;
  },
  // While either is on, the robot halts if the page is closed, hidden or stalled.
  showStimuli(on, what = "cues") {
    if (on === showing[what]) return;
    showing[what] = on;
    reportShowing();
  },
};

// A hidden page shows nothing, so it must not say that it does.
function reportShowing() {
  if (showsStimuli() && document.hidden) return;
  link.send("showing", { page: PAGE, stimuli: showsStimuli(), flashing: showing.flashes });
}

link.clock = serverClock(link);
const safety = safetyView(link);
Object.assign(link, { play: safety.play, canPlay: safety.canPlay });

function connect() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
  socket = new WebSocket(`ws://${location.host}/socket?token=${encodeURIComponent(token)}`);
  socket.onopen = () => {
    reportShowing();
    link.send("describe");
  };
  socket.onclose = () => setTimeout(connect, 1000);
  socket.onmessage = ({ data }) => {
    const { description, state, refusal, clock } = JSON.parse(data);
    if (clock) return link.clock.hear(clock);
    heardMs = performance.now();
    if (refusal) refuse(refusal);
    if (description) build(description);
    if (state) {
      setTimeout(() => link.send("state"), FRAME_MS);
      safety.update(state);
      for (const view of views) view(state);
    }
  };
}

async function build(description) {
  if (!description.signal || description.second_signal === null) return setTimeout(() => link.send("describe"), 300);
  if (built && built !== JSON.stringify(description)) return location.reload(); // another run
  if (!built) {
    built = JSON.stringify(description);
    document.body.classList.toggle("no-robot", !description.world);
    document.title = `${description.title} · bioteleop`;
    write("title", description.title);
    views = [...signalViews(description), calibrationView(description, link)];
    if (description.world) {
      write("out", description.out);
      byId("sitting-note").hidden = !Object.keys(description.sittings).length;
      const [advice, command = ""] = description.observing.split(/(?<=:) /);
      byId("observing").replaceChildren(advice, make("code", "", command));
      byId("gesture-card").hidden = !description.gestures.length;
      if (description.gestures.length) views.push(gestureView(description, link));
      views.push(worldView(description.world, link, description.panel), watchersView(description, link), showHealth);
    }
    byId("panel").hidden = !description.panel;
    if (description.panel) {
      await import(`./panels/${encodeURIComponent(description.panel)}.js`)
        .then((panel) => views.unshift(panel.mount(byId("panel"), description, link)))
        .catch(() => write("panel", `There is no panel called ${description.panel}.`));
    }
  }
  link.send("state");
}

function showHealth({ nodes, latency_ms: latency }) {
  const lines = Object.entries(nodes).sort().map(([node, [level, text]]) => `${MARKS[level]} ${node}: ${text}`);
  writeList("nodes", lines);
  write("latency", latency ? `latency ${latency[0].toFixed(1)} ms, 99% within ${latency[1].toFixed(1)} ms` : "");
}

let refusalTimer = 0;
function refuse(text) {
  write("refusal", `Not done: ${text}.`);
  byId("refusal").hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (byId("refusal").hidden = true), 8000);
}

setInterval(() => {
  if (showsStimuli()) reportShowing();
  const offline = socket.readyState !== WebSocket.OPEN || performance.now() - heardMs > SILENCE_MS;
  document.body.classList.toggle("offline", offline);
  if (offline) safety.offline();
}, BEAT_MS);

connect();
