// The traces, and the electrode map with what to do about bad ones.

import { byId, make, write, writeList } from "./dom.js";

const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const EMG = { rangeUv: [3, 300], remedy: "moisten them and tighten the sleeve." };
const EEG = { rangeUv: [1, 100], remedy: "add gel, and relax the jaw and neck." };
const FAULTS = {
  flat: ["F", "Flat", "check their connector and cable."],
  saturated: ["S", "Saturated", "press them down, and check the reference."],
};

function colour(rms, [weakest, strongest]) {
  const share = Math.log(Math.max(rms, weakest) / weakest) / Math.log(strongest / weakest);
  const place = Math.min(share, 0.999) * (VIRIDIS.length - 1);
  const [low, high] = VIRIDIS.slice(Math.floor(place));
  return `rgb(${low.map((value, n) => value + (high[n] - value) * (place % 1))})`;
}

function drawTraces(signal, traces, hasOwnScales) {
  const canvas = byId("traces");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "12px system-ui, sans-serif";
  const [left, lane] = [48, (height - 18) / signal.traced.length];
  const peaks = signal.traced.map((_, n) => Math.max(0, ...traces.flatMap((bin) => bin[n].map(Math.abs))));
  const ranges = peaks.map((peak) =>
    [50, 100, 200, 500, 1000].find((limit) => limit >= (hasOwnScales ? peak : Math.max(...peaks))) ?? 2000);
  const step = (width - left) / signal.bins;
  signal.traced.forEach((name, n) => {
    const y = (value) => (-Math.max(-1, Math.min(1, value / ranges[n])) * lane) / 2;
    const middle = (n + 0.5) * lane;
    pen.fillStyle = "#4c5a69";
    pen.fillText(name.slice(0, 8), 0, middle + 4, left - 6);
    pen.fillStyle = "#0b5cad";
    const x = (bin) => width - (traces.length - bin) * step;
    pen.beginPath();
    traces.forEach((bin, k) => pen.lineTo(x(k), middle + y(bin[n][1]) - 0.5));
    for (let k = traces.length - 1; k >= 0; k--) pen.lineTo(x(k), middle + y(traces[k][n][0]) + 0.5);
    pen.fill();
  });
  pen.fillStyle = "#4c5a69";
  const span = [...new Set([Math.min(...ranges), Math.max(...ranges)])].join(" to ");
  pen.fillText(`last ${signal.span_s} s, high-passed, ±${span} µV each`, left, height - 3);
}

export function signalView(signal, decoder) {
  const isEeg = decoder === "imagery";
  const { rangeUv, remedy } = isEeg ? EEG : EMG;
  const faultWords = { ...FAULTS, noisy: ["N", "Noisy", remedy] };
  write("weakest", `${rangeUv[0]} µV`);
  write("strongest", `${rangeUv[1]} µV RMS`);
  byId("electrodes").classList.toggle("named", isEeg);
  const { channels, grid } = signal;
  write("signal-facts", `${signal.origin}, ${channels.length} channels, ${Math.round(signal.rate_hz)} Hz`);
  // Rows run around the limb, and are drawn across.
  const order = grid.length ? grid : channels.map((_, column) => column);
  const depth = signal.grid_columns || Math.ceil(Math.sqrt(channels.length) / 2);
  byId("electrodes").style.gridTemplateRows = `repeat(${depth}, auto)`;
  const cells = order.map((column) => ({ column, cell: byId("electrodes").appendChild(make("div")) }));

  return ({ signal: live, quality, forehead_quality: forehead, nodes, calibration }) => {
    if (!live) return;
    drawTraces(signal, live.traces, isEeg); // a blink would flatten the other traces
    const faults = Object.entries(faultWords).map(([fault, words]) =>
      [[quality, forehead].flatMap((verdict) => verdict?.[fault] ?? []), ...words]);
    faults.push([calibration?.contact?.weak ?? [], "W", "Weak in the contact check", "press them down, or moisten them."]);
    for (const { column, cell } of cells.filter(({ column }) => column >= 0)) {
      const name = channels[column];
      const fault = faults.find(([names]) => names.some((bad) => bad.toLowerCase() === name.toLowerCase()));
      cell.style.background = colour(live.rms[column], rangeUv);
      cell.className = fault ? "bad" : "";
      cell.title = `${name}: ${live.rms[column]} µV`;
      write(cell, [isEeg && name, fault?.[1]].filter(Boolean).join(" "));
    }
    const advice = faults
      .filter(([names]) => names.length)
      .map(([names, mark, word, remedy]) => `${word} (${mark}): ${names.join(", ")}: ${remedy}`);
    for (const verdict of [forehead, quality].filter((each) => each?.reason)) {
      advice.unshift(`${verdict.usable ? "✓ Note" : "✕ Unusable"}: ${verdict.reason}.`);
    }
    const otherwise = quality ? "✓ No bad electrodes." : nodes ? "No word from the decoder." : "";
    writeList("advice", advice.length ? advice : [otherwise]);
  };
}
