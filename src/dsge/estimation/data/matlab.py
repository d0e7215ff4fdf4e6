"""Series in MATLAB's files: the vectors that a .mat file holds, or that a .m file assigns. Nothing is executed."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DataError, listing, warn
from ...support import files, limits
from ...support.arrays import Floats
from .cells import Column
from .grids import MOST_CELLS
from .periods import periods_from
from .sheets import Sheet


def is_matlab_file(path: files.PathLike) -> bool:
    return files.as_path(path, DataError).suffix.lower() in (".m", ".mat")


def read_matlab(path: files.PathLike) -> Sheet:
    content, file = files.read_bytes(path, limits.DATA_BYTES, DataError), Path(path)
    variables = _assigned(content, file) if file.suffix.lower() == ".m" else _saved(content, str(path))
    vectors = {title: value for title, value in variables.items() if _is_vector(value)} | _named_columns(variables)
    if not vectors:
        raise DataError(f"{path} has no vector of numbers. Each series must be a vector named after its variable")
    columns = [_column(title, vector) for title, vector in vectors.items()]
    if first := _texts(variables.get("INIT__")):  # the first date, as Dynare's dseries keep it
        longest = max(columns, key=lambda column: len(column.cells))
        columns.insert(0, Column("", list(periods_from(first[0], len(longest.cells))), longest.places))
    return Sheet(str(path), columns)


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def _is_vector(value: Any) -> bool:
    return _is_numeric(value) and 1 < value.size == max(value.shape)


def _texts(value: object) -> list[str]:
    """Those of a text, a matrix of characters or a cell array."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return [text for item in value.ravel() for text in _texts(item)]
    return [value.strip()] if isinstance(value, str) else []


def _named_columns(variables: Mapping[str, Any]) -> dict[str, Floats]:
    """A dseries may keep all its series in one matrix."""
    names, matrix = _texts(variables.get("NAMES__")), variables.get("DATA__", np.empty(0))
    return dict(zip(names, matrix.T, strict=True)) if _is_numeric(matrix) and matrix.shape[1:] == (len(names),) else {}


def _column(title: str, vector: Floats) -> Column:
    cells = ["" if math.isnan(value) else value for value in vector.astype(float).ravel().tolist()]
    return Column(title, cells, [f"element {k + 1}" for k in range(len(cells))])


def _saved(content: bytes, name: str) -> Mapping[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        shapes = {title: shape for title, shape, _ in whosmat(io.BytesIO(content))}
        wanted = [t for t, shape in shapes.items() if math.prod(shape) == max(shape, default=0) or t == "DATA__"]
        if sum(math.prod(shapes[title]) for title in wanted) > MOST_CELLS:
            raise DataError(f"{name} has more cells than the limit of {MOST_CELLS:,}")
        return dict(loadmat(io.BytesIO(content), variable_names=wanted))
    except DataError:
        raise
    except Exception as reason:  # SciPy passes on whatever its readers raise
        raise DataError(f"{name} is not a readable .mat file ({reason}). Save it with the option -v7") from None


def _assigned(content: bytes, file: Path) -> Mapping[str, Any]:
    from .scripts import script_variables

    variables, skipped = script_variables(files.plain(files.decode(content)), file.parent)
    if skipped:
        warn(
            f"{file}, line {listing(skipped, most=5)}: skipped, as MATLAB is never run beyond its arithmetic. No series"
            " that is set there is read. To use one, run the script yourself and save its series in a .mat file"
        )
    return variables
