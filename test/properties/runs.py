"""A run of each arbiter's shipped experiment, with no decoder behind it."""

from bioteleop_core.decoders import untrained_model
from bioteleop_core.experiment import Run, experiment_names, load_experiment
from bioteleop_core.model import save_model


def run_of(arbiter, folder):
    experiment = next(e for e in map(load_experiment, experiment_names()) if e.arbiter == arbiter)
    save_model(untrained_model(experiment.decoder), folder / "model")
    return Run(
        experiment_file=experiment.name,
        armed=True,
        model_file=str(folder / "model"),
        mapping=next(iter(experiment.mappings), ""),
        out=str(folder),
    )
