"""The files that MATLAB's `load` reads, as values."""

from __future__ import annotations

import io
import re
from pathlib import PurePath

import numpy as np

from ....support.files import decode, plain
from . import values
from .values import Unknown, Value


def is_text_file(name: Value) -> bool:
    return isinstance(name, str) and PurePath(name).suffix.lower() not in ("", ".mat")


def read_numbers(content: bytes) -> Value:
    """A file of numbers, in rows."""
    rows = (re.findall(r"[^\s,;]+", line.partition("%")[0]) for line in plain(decode(content)).split("\n"))
    try:
        return values.matrix(np.array([row for row in rows if row], float))
    except ValueError:
        raise Unknown from None


def read_mat(content: bytes) -> dict[str, Value]:
    """The variables of a .mat file."""
    from scipy.io import loadmat

    try:
        found = loadmat(io.BytesIO(content))
    except Exception:  # SciPy raises many kinds for a damaged file, or for one of version 7.3
        raise Unknown from None
    return {name: _from_mat(value) for name, value in found.items() if not name.startswith("__")}


def _from_mat(value: object) -> Value:
    if not isinstance(value, np.ndarray) or value.ndim > 2:
        return values.unknown
    if value.dtype.names:
        fields = value.dtype.names
        return {name: _from_mat(value[name].item()) for name in fields} if value.size == 1 else values.unknown
    if value.dtype.kind == "U":
        return str(value.item()) if value.size == 1 else values.cells(value.ravel().tolist())
    if value.dtype == object:
        return values.cells([_from_mat(item) for item in value.flat]).reshape(value.shape)
    return values.matrix(value) if value.dtype.kind in "biuf" else values.unknown
