"""usage: snapshot.py FOLDER

Writes some likelihoods, with this machine's results, for replay.c to run on another platform. A snapshot is a copy of
the core's records as they lie in memory, which is the same on every little-endian 64-bit platform.
"""

import ctypes
import gc
import os
import sys
import warnings
from pathlib import Path

import numpy as np
from models import NEW_KEYNESIAN, with_gaps

import dsge
from dsge._core import engine

DRAWS = 19  # which fills no group of lanes exactly
RECORD = object.__basicsize__ + 16  # a record's C struct follows its table of methods and its list of arrays
ROUTINE = 48  # the size of a dsge_routine


class Tape(ctypes.Structure):
    _fields_ = (("table", ctypes.c_void_p), ("routines", ctypes.c_void_p), ("count", ctypes.c_int))


def regions(owner, found):
    """By address: the size of all memory that `owner` keeps, and whether it holds pointers."""
    if isinstance(owner, engine.Record):
        found[id(owner)] = type(owner).__basicsize__, True
    if isinstance(owner, engine.Runner):
        tape = Tape.from_address(id(owner) + RECORD)
        found[tape.routines] = tape.count * ROUTINE, True
    if isinstance(owner, engine.Record | engine.Gradient | list):
        for part in gc.get_referents(owner):
            regions(part, found)
    elif type(owner).__name__ == "_memoryviewslice":
        array = np.asarray(owner)
        found[array.ctypes.data] = array.nbytes, False
    return found


def snapshot(gradient, thetas):
    pipeline, reverse = (
        next(part for part in gc.get_referents(gradient) if isinstance(part, kind))
        for kind in (engine.Pipeline, engine.Runner)
    )
    values, slopes = map(np.array, zip(*map(gradient.one, thetas), strict=True))
    assert np.isfinite(slopes).all()
    arrays = [thetas, values, slopes]
    head = np.array([0, 0, len(thetas), id(pipeline) + RECORD, id(reverse) + RECORD, *(a.ctypes.data for a in arrays)])
    found = regions(gradient, {a.ctypes.data: (a.nbytes, a is head) for a in (head, *arrays)})
    content, places, words = bytearray(), {}, []
    for address, (size, has_pointers) in found.items():
        places[address] = len(content)
        words += range(len(content) // 8, (len(content) + size) // 8) if has_pointers else []
        content += ctypes.string_at(address, size) + bytes(-size % 8)
    memory, pointers = np.frombuffer(content, np.int64), []
    for word in words:
        if start := next((start for start in found if start <= memory[word] < start + found[start][0]), None):
            memory[word] += places[start] - start
            pointers.append(8 * word)
    memory[:2] = len(content), len(pointers)
    return bytes(content) + np.array(pointers, np.int64).tobytes()


def likelihoods():
    """None has a unit root, which would need LAPACK."""
    large, small = dsge.example("smets_wouters_2003"), dsge.loads(NEW_KEYNESIAN)
    data = large.solve().simulate(60, seed=0)[["C", "L", "I", "pi", "R", "W", "Y"]]
    names = ["h", "sigma_c", "xi_p", "r_pi", "rho_a", "sd(eta_a)"]
    yield "complete", large.likelihood(data, names)
    yield "gaps", large.likelihood(with_gaps(data), names)
    longer = large.solve().simulate(300, seed=0)[list(data)]
    longer.iloc[-2:, 0] = np.nan
    yield "settled", large.likelihood(longer, names)
    yield "levels", dsge.example("new_keynesian").posterior().likelihood
    data = small.solve().simulate(60, seed=0)[["x", "p"]]
    yield "wide", small.likelihood(data, ["kappa", "phi", "sd(m)"], initial=10, presample=4, trends={"x": 0.01})


def main(folder):
    os.environ["DSGE_BACKEND"] = "interpreted"
    warnings.simplefilter("ignore", dsge.DsgeWarning)
    for name, likelihood in likelihoods():
        thetas = likelihood.start * np.random.default_rng(0).uniform(0.9, 1, (DRAWS, len(likelihood.names)))
        Path(folder, f"{name}.snapshot").write_bytes(snapshot(likelihood._function.gradient.core, thetas))


if __name__ == "__main__":
    main(*sys.argv[1:])
