// The server's clock, which is the signal's, from round trips.

const ASK_MS = 250;
const FIRST_ASKS = 10;
// Two clocks drift apart by up to 0.1 ms a second, so an old trip is worth less.
const DRIFT = 1e-4;

export function serverClock(link) {
  let best = null;
  let answers = 0;
  const ask = () => link.send("clock", { asked_ms: performance.now() });

  return {
    start() {
      ask();
      setInterval(ask, ASK_MS);
    },
    hear({ asked_ms: askedMs, now_s: nowS }) {
      const heardMs = performance.now();
      // The server read its clock at some time in the trip, so the error is at most half of it.
      const trip = { heardMs, errorMs: (heardMs - askedMs) / 2, offsetMs: 1000 * nowS - (askedMs + heardMs) / 2 };
      const oldErrorMs = best ? best.errorMs + DRIFT * (heardMs - best.heardMs) : Infinity;
      // They disagree when this machine has slept, or the server is another.
      const disagree = best && Math.abs(trip.offsetMs - best.offsetMs) > trip.errorMs + oldErrorMs + 1;
      if (trip.errorMs <= oldErrorMs || disagree) best = trip;
      if (++answers < FIRST_ASKS) ask();
    },
    isKnown: () => answers >= FIRST_ASKS,
    // From the page's own milliseconds, as of performance.now().
    seconds: (pageMs) => (pageMs + best.offsetMs) / 1000,
  };
}
