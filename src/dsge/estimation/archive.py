"""Fits and checkpoints on disk: a zip of NumPy arrays and one JSON header. Nothing in it is pickled.

docs/estimation.md describes the format. A change to it needs a new version and a reader for the old one.
"""

from __future__ import annotations

import io
import json
import zipfile
import zoneinfo
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..codegen.program import open_program
from ..errors import DataError, DsgeError
from ..solve.instance import Instance
from ..solve.parameters import ParameterSet
from ..support.files import PathLike, write_atomically
from .density import PosteriorDensity
from .likelihood import Likelihood
from .priors.families import Prior

FORMAT_VERSION = 1


def write_archive(path: PathLike, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Path:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(
            "header.json",
            json.dumps(
                {"format": f"dsge {kind}", "format_version": FORMAT_VERSION, "written_by": __version__, **header}
            ),
        )
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    return write_atomically(path, buffer.getvalue())


def read_archive(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    with readable(path, kind), zipfile.ZipFile(Path(path)) as archive:
        if any(member.compress_size < member.file_size // 100 for member in archive.infolist()):
            raise ValueError("it unpacks to a hundred times its size")
        header = json.loads(archive.read("header.json"))
        if header["format"] != f"dsge {kind}":
            raise DataError(f"{path} is a {header['format']!s:.40}, not a {kind}")
        if header["format_version"] > FORMAT_VERSION:
            raise DataError(
                f"{path} has format version {header['format_version']}, and this release reads up to {FORMAT_VERSION}."
                " Upgrade dsge"
            )
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        return header, {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False)[()] for name in members}


@contextmanager
def readable(path: PathLike, kind: str) -> Iterator[None]:
    """Whatever goes wrong in taking a file apart is the file's fault."""
    try:
        yield
    except DsgeError:
        raise
    except OSError as reason:
        raise DataError(f"cannot read '{path}': {reason.strerror or reason}") from None
    except Exception as reason:
        raise DataError(f"{path} is not a dsge {kind}, or it is damaged ({reason})") from None


def describe_problem(posterior: PosteriorDensity) -> dict[str, Any]:
    """All that defines a posterior, as JSON, in the parts that a refusal to resume names."""
    likelihood = posterior.likelihood
    instance, data = likelihood._instance, likelihood._data
    parameters = instance.parameters
    problem = {
        "model": {"text": instance.program.text, "in_logs": sorted(likelihood._loglin)},
        "parameter values": {
            "values": {name: value for name, value in parameters.values.items() if value == value},
            "sd": parameters.sd,
            "correlations": [[*pair, value] for pair, value in sorted(parameters.correlations.items())],
            "guess": instance.guess,
        },
        "data set": {
            "index": _describe_index(data.index),
            "series": [[name, [None if value != value else value for value in data[name].tolist()]] for name in data],
            "measurement_sd": likelihood._errors.tolist(),
        },
        "prior": [[name, *astuple(prior)] for name, prior in posterior.priors.items()],
        "start": posterior.start.tolist(),
    }
    plain: dict[str, Any] = json.loads(json.dumps(problem))
    return plain


def restore_priors(problem: Mapping[str, Any]) -> dict[str, Prior]:
    return {name: Prior(*fields) for name, *fields in problem["prior"]}


def restore_density(problem: Mapping[str, Any], model_name: str) -> PosteriorDensity:
    program, values, data = open_program(problem["model"]["text"]), problem["parameter values"], problem["data set"]
    own = ParameterSet.of_file(program.description)
    correlations = {(first, second): value for first, second, value in values["correlations"]}
    instance = Instance(
        program,
        replace(own, values=own.values | values["values"], sd=values["sd"], correlations=correlations),
        values["guess"],
    )
    frame = pd.DataFrame(dict(data["series"]), dtype=float).set_axis(_restore_index(data["index"]))
    priors, in_logs = restore_priors(problem), np.isin(program.description.variables, problem["model"]["in_logs"])
    errors = np.array(data["measurement_sd"], float)
    if errors.shape != (len(frame.columns),) or not set(frame) <= set(program.description.variables):
        raise DataError("the saved data do not fit the saved model")
    return PosteriorDensity(
        Likelihood(instance, frame, tuple(priors), errors, in_logs),
        priors,
        np.array(problem["start"], float),
        model_name,
    )


def _describe_index(index: pd.Index) -> dict[str, Any]:
    name = None if index.name is None else str(index.name)
    if isinstance(index, pd.PeriodIndex):
        month = f"-{index.freqstr.partition('-')[2]}".rstrip("-")  # pandas renamed the annual frequency from A to Y
        frequency = "Y" + month if index.freqstr[0] == "A" else index.freqstr
        return {"kind": "periods", "name": name, "frequency": frequency, "values": index.asi8.tolist()}
    if isinstance(index, pd.DatetimeIndex):
        zone = str(index.tz) if str(index.tz) in zoneinfo.available_timezones() | {"UTC"} else None
        return {
            "kind": "timestamps",
            "name": name,
            "zone": zone,
            "values": [stamp.isoformat() for stamp in index.tz_localize(None)],
        }
    return {"kind": "numbers", "name": name, "values": index.tolist()}


def _restore_index(saved: Mapping[str, Any]) -> pd.Index:
    if saved["kind"] == "periods":
        return pd.PeriodIndex(
            [pd.Period(ordinal=value, freq=saved["frequency"]) for value in saved["values"]], name=saved["name"]
        )
    if saved["kind"] == "timestamps":
        return pd.DatetimeIndex(saved["values"], name=saved["name"]).tz_localize(saved["zone"])
    return pd.Index(saved["values"], name=saved["name"])
