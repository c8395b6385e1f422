"""The model file: a JSON header and plain arrays in an .npz container. It cannot hold code."""

import json
import zipfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_core.archive import Arrays, read_arrays
from bioteleop_core.errors import InputError
from bioteleop_core.files import atomic_output, check_version, naming
from bioteleop_core.settings import Value

FORMAT = "bioteleop-model"
VERSION = 2
HEADER_ARRAY = "header"


@dataclass(frozen=True, eq=False)
class Model:
    decoder: str
    method: str
    channels: tuple[str, ...]
    rate_hz: float
    labels: tuple[str, ...]
    settings: dict[str, Value]
    training: dict[str, Any]  # what it was trained on, and how it scored
    arrays: Arrays = field(repr=False)

    def header(self) -> dict[str, Any]:
        described = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "arrays"}
        return {"format": FORMAT, "version": VERSION, **described}

    def was_trained_on(self, digest: str) -> bool:
        return digest in str(self.training.get("digests"))


def save_model(model: Model, path: Path) -> None:
    header = np.frombuffer(json.dumps(model.header()).encode(), np.uint8)
    members: dict[str, Any] = {HEADER_ARRAY: header, **model.arrays}
    with atomic_output(path) as file:
        np.savez_compressed(file, **members)


def is_model(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{HEADER_ARRAY}.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def load_model(path: Path) -> Model:
    arrays = read_arrays("model", path)
    with naming(path):
        if HEADER_ARRAY not in arrays:
            raise InputError("not a model; `bioteleop train` makes one from a recording")
        if odd := [name for name, array in arrays.items() if array.dtype.kind not in "biufU"]:
            raise InputError(f"the model's weights are damaged ({odd[0]!r} is not real numbers)")
        try:
            header = json.loads(arrays.pop(HEADER_ARRAY).tobytes())
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            check_version("model", header["version"], VERSION)
            was_lda = (header["decoder"], header["method"]) == ("hdemg", "default")
            if str(header["version"]) == "1" and was_lda:
                header["method"] = "lda"  # the same method, under the name that it has now
            return Model(
                decoder=str(header["decoder"]),
                method=str(header["method"]),
                channels=tuple(map(str, header["channels"])),
                rate_hz=float(header["rate_hz"]),
                labels=tuple(map(str, header["labels"])),
                settings=dict(header["settings"]),
                training=dict(header["training"]),
                arrays=arrays,
            )
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise InputError(f"the model's header is damaged ({error!r})") from None
