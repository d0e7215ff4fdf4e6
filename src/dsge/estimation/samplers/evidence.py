"""The marginal likelihood by bridge sampling (Meng and Wong, 1996), between the chains and the approximation."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...support.arrays import Floats
from . import mixing

_ROUNDS = 200


def bridge(chains: Floats, fresh: Floats) -> tuple[float, float]:
    """The log marginal likelihood and its standard error (Fruehwirth-Schnatter, 2004). NaN from too few draws.

    The arguments are log(posterior kernel / q): along each chain, and at independent draws from q. It needs no
    bound on that ratio, and draws that have no solution simply count as zero.
    """
    effective = np.fmin(mixing.bulk_size(chains), chains.size)
    if not np.isfinite(fresh).any() or not np.isfinite(effective):
        return np.nan, np.nan
    odds, estimate = np.log(effective / len(fresh)), float(np.median(chains))
    for _ in range(_ROUNDS):
        log_fresh, log_chains = special.log_expit(fresh - estimate + odds), special.log_expit(estimate - chains - odds)
        change = _log_mean(log_fresh) - _log_mean(log_chains) - odds
        estimate += change
        if abs(change) < 1e-8:
            break
    at_fresh, at_chains = np.exp(log_fresh - _log_mean(log_fresh)), np.exp(log_chains - _log_mean(log_chains))
    return estimate, float(np.sqrt(at_fresh.var() / len(fresh) + at_chains.var() / effective))


def _log_mean(values: Floats) -> float:
    return float(special.logsumexp(values) - np.log(values.size))
