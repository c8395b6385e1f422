"""What the terminal says of a run, beyond what it says of every run."""

from pkgutil import resolve_name

from bioteleop_core.experiment import Run
from bioteleop_nodes.commentary.base import Commentary, Say

# Imported on demand: `sorting` brings scipy, and every node's process imports this module.
_USUAL = ("modes",)
_BY_ARBITER = {
    "choosing": ("modes", "choosing"),
    "reaching": ("modes", "stepping"),
    "sorting": ("sorting",),
    "synergy": ("modes", "stepping"),
}


def commentaries(run: Run, say: Say) -> list[Commentary]:
    names = *_BY_ARBITER.get(run.experiment.arbiter, _USUAL), "adaptive"
    return [resolve_name(f"{__name__}.{name}:{name.title()}Commentary")(run, say) for name in names]
