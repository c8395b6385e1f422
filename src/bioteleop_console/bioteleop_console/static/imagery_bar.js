// The imagery score, as a bar that grows from the middle toward two thresholds.

import { make, write } from "./dom.js";

export function imageryBar(parent) {
  const [track, fill, words] = [make("div", "imagery"), make("i"), make("p", "imagery-words")];
  const lines = [make("b"), make("b")];
  const [leftWords, verdict, rightWords] = [make("span"), make("strong"), make("span")];
  track.append(fill, ...lines);
  words.append(leftWords, verdict, rightWords);
  parent.append(track, words);

  return ({ score, left_threshold: left, right_threshold: right }) => {
    // Whole units, so that a step of a threshold moves its line and not the scale.
    const range = Math.max(Math.ceil(1.5 * Math.max(left, right)), 2);
    const place = (value) => 50 + 50 * Math.max(-1, Math.min(1, value / range));
    fill.style.left = `${Math.min(place(score), 50)}%`;
    fill.style.right = `${100 - Math.max(place(score), 50)}%`;
    [-left, right].forEach((value, n) => (lines[n].style.left = `${place(value)}%`));
    track.classList.toggle("beyond", score < -left || score > right);
    write(leftWords, `Left threshold ${left.toFixed(1)}`);
    write(verdict, score < -left ? "◀ Left" : score > right ? "Right ▶" : "Idle");
    write(rightWords, `Right threshold ${right.toFixed(1)}`);
  };
}
