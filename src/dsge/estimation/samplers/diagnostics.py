"""Convergence diagnostics, from ArviZ."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DsgeError, listing
from ...support.arrays import Floats

_LARGEST_R_HAT = 1.05
_SMALLEST_SAMPLE = 100


def arviz() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it announces its own next release
            import arviz
    except (ImportError, OSError) as reason:  # it also fails to import where it cannot write to the home folder
        raise DsgeError(
            f"R-hat and effective sample sizes need ArviZ ({reason}). Install it with: pip install arviz"
        ) from None
    return arviz


def by_chain(values: Floats, chain: Any) -> Floats:
    """Chains first, cut to the length of the shortest."""
    lengths = np.bincount(chain)
    return np.array([values[chain == k][: lengths.min()] for k in range(len(lengths))])


def diagnose(draws: Floats, chain: Any, names: Sequence[str]) -> pd.DataFrame:
    library, chains = arviz(), by_chain(draws, chain)
    if len(chains) == 1:  # R-hat then compares the halves of the one chain
        chains = chains[0, : chains.shape[1] // 2 * 2].reshape(2, -1, len(names))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        rows = [
            (library.rhat(x), library.ess(x, method="bulk"), library.ess(x, method="tail", prob=(0.05, 0.95)))
            for x in np.moveaxis(chains, 2, 0)
        ]
    return pd.DataFrame(np.array(rows, float), list(names), ["r_hat", "ess_bulk", "ess_tail"])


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
