"""The page about a run."""

from collections import Counter
from pathlib import Path

import numpy as np

from bioteleop_cli.reports import run_figures
from bioteleop_cli.reports.checklist import checklist, parameters
from bioteleop_cli.reports.imagery_figures import steering
from bioteleop_cli.reports.page import seconds, write_page
from bioteleop_cli.reports.run_folder import RunFolder
from bioteleop_cli.reports.run_log import FAULTS
from bioteleop_cli.reports.timeline import close_ups, timeline
from bioteleop_cli.reports.tracks import Span, totals_s
from bioteleop_core.experiment import NO_TASK


def write_run_page(run: RunFolder, path: Path) -> None:
    log = run.log
    quality_plots = []
    if (levels := log.levels) and levels.starts_s:
        drawers = run_figures.quality_over_time, run_figures.electrodes, run_figures.spectrum
        quality_plots = [draw(run, levels) for draw in drawers]
    shares = {
        channel: [run_figures.flagged_share(run, fault, channel) for fault in FAULTS]
        for channel in log.info.channels
    }
    write_page(
        path,
        "run.html",
        run=run,
        name=run.path.resolve().name,
        outcome=_outcome(run),
        ending=run.summary.get("ended", ""),
        tiles=_tiles(run),
        timeline=timeline(run, 0.0, run.shown_s),
        close_ups=close_ups(run),
        steering=steering(run, 0.0, run.shown_s) if log.panels.is_used else None,
        steering_close_ups=close_ups(run, steering) if log.panels.is_used else [],
        forehead_refusals=_tally([span for span in run.spans(log.panels.unusable) if span.value]),
        intents=_tally(run.spans(log.intents)),
        modes=_tally(run.spans(log.modes)),
        latency=run_figures.latency(run) if log.latencies_ms and not run.is_fast else None,
        quality_plots=quality_plots,
        refusals=_tally([span for span in run.spans(log.unusable) if span.value]),
        flagged={channel: each for channel, each in shares.items() if any(each)},
        checklist=checklist(run),
        parameters=parameters(run.model),
    )


def _outcome(run: RunFolder) -> tuple[str, str]:
    """A style, and the words."""
    if run.success is not None:
        return ("good", "Task succeeded") if run.success else ("bad", "Task not done")
    return "plain", "No task was set" if run.chosen("task") == NO_TASK else "Outcome not recorded"


def _tiles(run: RunFolder) -> dict[str, object]:
    log, summary = run.log, run.summary
    # The summary's zero for a real robot only means that nothing counted them.
    collisions = summary.get("collisions", log.scene.collisions) if log.scene else None
    return {
        "Task time" if run.success else "Duration": seconds(run.duration_s),
        "Mode switches": summary.get("mode_switches", log.mode_switches),
        **({"Buttons selected": len(log.panels.presses)} if log.panels.is_used else {}),
        "Collisions": collisions,
        "Halts": summary.get("halts", len(run.halts)),
        "Latency, median / 99%": _latency(run),
    }


def _latency(run: RunFolder) -> str | None:
    if run.is_fast:
        return "none (--fast)"
    p50, p99 = (run.summary.get("latency_ms", {}).get(key) for key in ("p50", "p99"))
    if not (isinstance(p50, int | float) and isinstance(p99, int | float)):
        if not run.log.latencies_ms:
            return None
        p50, p99 = np.percentile(run.log.latencies_ms, [50, 99])
    return f"{p50:.1f} / {p99:.1f} ms"


def _tally(spans: list[Span]) -> list[tuple[str, int, float]]:
    """How often each value began, and how long it lasted in all; the longest first."""
    counts, totals = Counter(span.value for span in spans), totals_s(spans)
    return sorted(((name, counts[name], totals[name]) for name in totals), key=lambda row: -row[2])
