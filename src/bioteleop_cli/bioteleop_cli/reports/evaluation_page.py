"""The page about a model's accuracy, and about what changed between sittings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bioteleop_cli.reports.evaluation_figures import confusion_matrix, heat_maps, matrices
from bioteleop_cli.reports.imagery_figures import cue_scores
from bioteleop_cli.reports.model_page import ModelPage
from bioteleop_cli.reports.sittings import compare, recorded_sitting, training_sitting
from bioteleop_core.decoders.evaluation import CUE_MARGIN_S, Confusion
from bioteleop_core.decoders.imagery.scoring import ScoredCues
from bioteleop_core.decoders.imagery.settings import ImagerySettings
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording


def write_evaluation_page(
    path: Path,
    model_name: str,
    model: Model,
    changes: Mapping[str, str],
    results: Sequence[tuple[Recording, Confusion]],
) -> None:
    page = ModelPage(model_name, model, changes, results)
    model, recordings, names = page.model, page.recordings, page.names
    scores = [
        {
            "confusion": confusion,
            "untaught": sorted(set(confusion.recalls) - set(model.labels)),
            "plot": confusion_matrix(name, recording.info.origin, model, confusion),
        }
        for name, (recording, confusion) in zip(names, results, strict=True)
    ]
    training = training_sitting(model)
    found = (recorded_sitting(n, model, r) for n, r in zip(names, recordings, strict=True))
    sittings = [sitting for sitting in found if sitting]
    pairs = [(training, sitting) for sitting in sittings if training]
    comparisons = [compare(*pair) for pair in pairs + [(sittings[0], s) for s in sittings[1:]]]
    mapped = [training, *sittings] if training else sittings
    info = next((r.info for r in recordings if r.info.grid), recordings[0].info)
    page.write(
        path,
        "evaluation.html",
        scores,
        gestures=sorted({label for _, confusion in results for label in confusion.recalls}),
        margin_s=CUE_MARGIN_S,
        has_templates=bool(training),
        unmapped=[name for name in names if name not in {s.name for s in sittings}],
        heat_maps=list(heat_maps(mapped, model, info)) if mapped else [],
        comparisons=[(comparison, matrices(comparison)) for comparison in comparisons],
    )


def write_imagery_page(
    path: Path,
    model_name: str,
    model: Model,
    changes: Mapping[str, str],
    results: Sequence[tuple[Recording, ScoredCues]],
) -> None:
    page = ModelPage(model_name, model, changes, results)
    settings = page.settings
    assert isinstance(settings, ImagerySettings)
    scores = [
        {
            "cues": cues,
            "plots": [
                cue_scores(name, recording.info, cues, settings),
                confusion_matrix(
                    name,
                    recording.info.origin,
                    page.model,
                    cues.confusion,
                    "accuracy of single scores",
                ),
            ],
        }
        for name, (recording, cues) in zip(page.names, results, strict=True)
    ]
    page.write(path, "imagery.html", scores, window_s=settings.window_s)
