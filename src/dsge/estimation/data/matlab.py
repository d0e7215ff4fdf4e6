"""Series in MATLAB's files: the vectors that a .mat file holds, or that a .m file assigns. Nothing is executed."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping

import numpy as np

from ...errors import DataError
from ...support import files, limits
from .cells import Column
from .grids import MOST_CELLS
from .sheets import Sheet


def is_matlab_file(path: files.PathLike) -> bool:
    return files.as_path(path, DataError).suffix.lower() == ".mat"


def read_matlab(path: files.PathLike) -> Sheet:
    content, name = files.read_bytes(path, limits.DATA_BYTES, DataError), str(path)
    arrays = _saved(content, name)
    columns = []
    for title, array in arrays.items():
        if isinstance(array, np.ndarray) and array.dtype.kind in "fiu" and 1 < array.size == max(array.shape):
            cells = ["" if math.isnan(value) else value for value in array.astype(float).ravel().tolist()]
            columns.append(Column(title, cells, [f"element {k + 1}" for k in range(len(cells))]))
    if not columns:
        raise DataError(f"{name} has no vector of numbers. Each series must be a vector named after its variable")
    return Sheet(name, columns)


def _saved(content: bytes, name: str) -> Mapping[str, object]:
    from scipy.io import loadmat, whosmat

    try:
        shapes = {title: shape for title, shape, _ in whosmat(io.BytesIO(content))}
        vectors = [title for title, shape in shapes.items() if math.prod(shape) == max(shape, default=0)]
        if sum(math.prod(shapes[title]) for title in vectors) > MOST_CELLS:
            raise DataError(f"{name} has more cells than the limit of {MOST_CELLS:,}")
        return dict(loadmat(io.BytesIO(content), variable_names=vectors))
    except DataError:
        raise
    except Exception as reason:  # SciPy passes on whatever its readers raise
        raise DataError(f"{name} is not a readable .mat file ({reason}). Save it with the option -v7") from None
