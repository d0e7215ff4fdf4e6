"""Whether chains have converged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import listing
from ...support.arrays import Floats
from . import mixing

CONVERGED_R_HAT, CONVERGED_SAMPLE = 1.01, 400  # where a run with no set length ends
AIM = f"an R-hat of {CONVERGED_R_HAT} and effective samples of {CONVERGED_SAMPLE}"
_LARGEST_R_HAT, _SMALLEST_SAMPLE = 1.05, 100  # beyond which any run gets a warning


def by_chain(values: Floats, chain: Any) -> Floats:
    """Chains first, cut to the length of the shortest."""
    lengths = np.bincount(chain)
    return np.array([values[chain == k][: lengths.min()] for k in range(len(lengths))])


def diagnose(draws: Floats, chain: Any, names: Sequence[str]) -> pd.DataFrame:
    chains = np.moveaxis(by_chain(draws, chain), 2, 0)
    rows = [mixing.measures(np.ascontiguousarray(x)) for x in chains]
    return pd.DataFrame(np.array(rows, float), list(names), ["r_hat", "ess_bulk", "ess_tail"])


def first_unconverged(draws: Floats, suspect: int) -> int | None:
    """A parameter that has not converged, or None. `draws` is by chain, draw and parameter.

    The search begins with the one that failed last time, which usually settles it.
    """
    for j in np.roll(np.arange(draws.shape[2]), -suspect):
        if not _converged(*mixing.measures(np.ascontiguousarray(draws[..., j]))):
            return int(j)
    return None


def unconverged(table: pd.DataFrame) -> list[str]:
    return [str(name) for name, *figures in table.itertuples() if not _converged(*figures)]


def _converged(r_hat: float, bulk: float, tail: float) -> bool:
    return r_hat <= CONVERGED_R_HAT and bulk >= CONVERGED_SAMPLE and tail >= CONVERGED_SAMPLE


def complaints(table: pd.DataFrame) -> list[str]:
    found = []
    if (apart := ~(table["r_hat"] <= _LARGEST_R_HAT)).any():
        found.append(
            f"R-hat is above {_LARGEST_R_HAT} for {listing(table.index[apart])}: the chains disagree. Take more draws"
        )
    if (few := ~(table["ess_bulk"] >= _SMALLEST_SAMPLE)).any():
        found.append(
            f"the effective sample size is below {_SMALLEST_SAMPLE} for {listing(table.index[few])}. Take more draws"
        )
    return found
