"""Array types, and the checks that turn a caller's values into arrays or into a clear error."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ParameterError, listing, unknown

Floats = NDArray[np.float64]
Ints = NDArray[np.intc]
Flags = NDArray[np.bool_]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def real_number(what: str, value: object) -> float:
    try:
        number = math.nan if isinstance(value, bool | str | bytes | complex | np.complexfloating) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ParameterError(f"{what} must be a finite number, not {value!r:.60}")
    return number


def whole_number(what: str, value: object, least: int = 1, most: int = 10**9) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise ParameterError(f"{what} must be a whole number from {least} to {most:,}, not {value!r:.60}")
    return int(value)


def real_array(what: str, values: Any) -> Floats:
    """A contiguous, aligned array of doubles. NaN and infinity pass: what they mean is the caller's business."""
    try:
        array = (
            np.ma.filled(values.astype(float), np.nan) if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        )
        if array.dtype.kind not in "fiubO":
            raise TypeError
        return np.require(array, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(f"{what} must be an array of real numbers") from None


def chosen_names(kind: str, names: Any, known: Iterable[str]) -> list[str]:
    """One name or several, all known and none repeated."""
    allowed = dict.fromkeys(known)
    chosen = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in chosen:
        if not isinstance(name, str) or name not in allowed:
            raise unknown(kind, name, allowed)
    if len(set(chosen)) < len(chosen):
        raise ParameterError(f"a {kind} is named twice: {listing({name for name in chosen if chosen.count(name) > 1})}")
    return [str(name) for name in chosen]


def named_values(what: str, values: Any) -> dict[Any, Any]:
    """A mapping or a Series as a dict."""
    if values is not None and not hasattr(values, "items"):
        raise ParameterError(f"{what} must map names to numbers, as in {{'beta': 0.99}}")
    return {} if values is None else dict(values.items())


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ParameterError(
            f"seed must be a whole number that is not negative, or a Generator, not {seed!r:.60}"
        ) from None
