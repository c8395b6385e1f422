"""Ways to damage an input: blindly, or knowing its structure. Each takes a `random.Random`."""

import copy
import io
import json
import re
import struct

import numpy as np
import yaml

from bioteleop_core.model import HEADER_ARRAY

NUMBERS = 0, 1, -1, 2, 255, 2**16, 2**31, 2**63, 10**400, 0.5, 1e-9, 1e-320, 1e9, 1e308
NUMBERS += float("nan"), float("inf"), -float("inf")
WORDS = (
    "",
    " ",
    "rest",
    "ü",
    "\0",
    "a/b",
    "x" * 300,
    "9" * 5000,
    "²",
    "1,5",
    "1e999",
    '"',
    "\r",
    "~",
)
VALUES = *NUMBERS, *WORDS, None, True, [], {}, [[]], [None], [0, 0], ["a", "a"], {"a": {}}
_PACKED = [struct.pack(f"{order}f", x) for order in "<>" for x in (1e38, 1e-38, float("nan"))]
_PACKED += [b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 8, b"\x80"]


def of_bytes(rng, sample):
    data = bytearray(sample)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = int(len(data) * rng.random() ** rng.choice([1, 3]))  # most structure is in a header
        end = at + rng.choice([1, 2, 4, 64])
        match rng.randrange(7):
            case 0:
                del data[at:]
            case 1:
                del data[at:end]
            case 2:
                data[at:at] = data[at:end] * rng.choice([1, 50])
            case 3 | 4:
                word = rng.choice(_PACKED)
                data[at : at + len(word)] = word
            case _:
                data[at : at + 1] = rng.randbytes(1)
    return bytes(data)


def of_text(rng, sample):
    """Words and lines are changed. Half of the words keep their width, as in EDF's header."""
    if rng.random() < 0.25:
        return of_bytes(rng, sample)
    for _ in range(rng.choice([1, 1, 3])):
        spans = [m.span() for m in re.finditer(rb"[-\w.]+ *|[,;\t:]", sample)] or [(0, 0)]
        at, end = spans[int(len(spans) * rng.random() ** 3)]
        word = str(rng.choice([*NUMBERS, *WORDS, ";", "\t", "\n", ":"])).encode()
        word = word.ljust(end - at)[: end - at] if rng.random() < 0.5 else word
        lines = sample.split(b"\n")
        lines.insert(rng.randrange(len(lines)), lines.pop(rng.randrange(len(lines))))
        sample = b"\n".join(lines) if rng.random() < 0.15 else sample[:at] + word + sample[end:]
    return sample


def of_document(rng, document):
    """One entry, at any depth, is dropped, scaled, or replaced by a value of any type."""
    document = copy.deepcopy(document)
    places, boxes = [], [document]
    for box in boxes:
        keys = list(box) if isinstance(box, dict) else range(min(len(box), 3))
        places += [(box, key) for key in keys]
        boxes += [box[key] for key in keys if isinstance(box[key], dict | list)]
    box, key = rng.choice(places)
    if rng.random() < 0.15:
        del box[key]
    elif type(box[key]) in (int, float) and rng.random() < 0.6:
        box[key] = type(box[key])(box[key] * rng.choice([0, -1, 0.01, 0.5, 2, 100]))
    else:
        box[key] = rng.choice(VALUES)
    return document


def of_yaml(rng, sample):
    if rng.random() < 0.3:
        return of_text(rng, sample)
    return yaml.safe_dump(of_document(rng, yaml.safe_load(sample)), sort_keys=False).encode()


def _of_array(rng, array):
    spoilt = array.astype(float) if array.dtype.kind in "biuf" else np.zeros(array.shape)
    number = rng.choice([x for x in NUMBERS if x != 10**400])
    if spoilt.size:
        spoilt.flat[rng.randrange(spoilt.size)] = number
    return rng.choice(
        [
            *(spoilt, spoilt.astype(array.dtype), np.full(array.shape, float(number))),
            *(array.T, array.ravel(), array[None], np.array(float(number)), np.zeros_like(array)),
            *(np.atleast_1d(array)[1:], np.atleast_1d(array)[:0], np.atleast_1d(array)[..., :1]),
            *(np.repeat(np.atleast_1d(array), 2, axis=0), array.astype(str)),
            *(spoilt.astype(kind) for kind in (bool, complex, np.int8, np.float16, "M8[s]")),
        ]
    )


def of_archive(rng, sample):
    """An array or a model's header is changed, and the .npz is packed again, with sound sums."""
    if rng.random() < 0.1:
        return of_bytes(rng, sample)
    with np.load(io.BytesIO(sample)) as archive:
        arrays = dict(archive)
    name = rng.choice(list(arrays))
    if HEADER_ARRAY in arrays and (name == HEADER_ARRAY or rng.random() < 0.5):
        header = of_document(rng, json.loads(arrays[HEADER_ARRAY].tobytes()))
        arrays[HEADER_ARRAY] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    elif rng.random() < 0.1:
        del arrays[name]
    else:
        arrays[name] = _of_array(rng, arrays[name])
    np.savez(packed := io.BytesIO(), **arrays)
    return packed.getvalue()
