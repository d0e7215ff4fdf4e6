"""Fits, modes and checkpoints on disk: a zip of NumPy arrays and one JSON header. Nothing in it is pickled.

docs/results.md describes the format. A change to it needs a new version and a reader for the old one.
"""

from __future__ import annotations

import io
import json
import zipfile
import zoneinfo
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..codegen.program import open_program
from ..errors import DataError, DsgeError
from ..readers.source import Source
from ..solve.instance import Instance
from ..solve.parameters import ParameterSet
from ..support.files import PathLike, as_path, write_atomically
from .density import PosteriorDensity, other_points
from .likelihood import LogLikelihood
from .observation import DataSet, Observation
from .preparation import fix_units
from .priors.families import Prior, prior_as_json, prior_from_json

FORMAT_VERSION = 2


def write_archive(path: PathLike, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Path:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(
            "header.json",
            json.dumps(
                {"format": f"dsge {kind}", "format_version": FORMAT_VERSION, "written_by": __version__, **header},
                allow_nan=False,
            ),
        )
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    return write_atomically(path, buffer.getvalue())


def read_archive(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    with readable(path, kind), zipfile.ZipFile(as_path(path, DataError)) as archive:
        header = _header(archive)
        if header["format"] != f"dsge {kind}":
            raise DataError(f"{path} is a {header['format']!s:.40}, not a {kind}")
        if header["format_version"] > FORMAT_VERSION:
            raise DataError(
                f"{path} has format version {header['format_version']}, and this release reads up to {FORMAT_VERSION}."
                " Upgrade dsge"
            )
        if header["format_version"] == 1:  # its priors were lists, and could hold Infinity
            priors = header["problem"]["prior"]
            header["problem"]["prior"] = [[name, prior_as_json(prior_from_json(fields))] for name, *fields in priors]
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        return header, {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False)[()] for name in members}


def kind_of(path: PathLike) -> str:
    with readable(path, "fit"), zipfile.ZipFile(as_path(path, DataError)) as archive:
        return str(_header(archive)["format"]).removeprefix("dsge ")


def _header(archive: zipfile.ZipFile) -> dict[str, Any]:
    if any(member.compress_size < member.file_size // 100 for member in archive.infolist()):
        raise ValueError("it unpacks to a hundred times its size")
    return dict(json.loads(archive.read("header.json")))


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
    instance, data = likelihood.instance, likelihood.data.frame
    parameters = instance.parameters
    problem = {
        "model": {**asdict(instance.program.source), "in_logs": sorted(likelihood.keywords()["loglin"])},
        "parameter values": {
            "values": {name: value for name, value in parameters.values.items() if value == value},
            "sd": parameters.sd,
            "correlations": [[*pair, value] for pair, value in sorted(parameters.correlations.items())],
            "guess": instance.guess,
        },
        "data set": {
            "index": _describe_index(data.index),
            "series": [[name, [None if value != value else value for value in data[name].tolist()]] for name in data],
            "measurement_sd": likelihood.data.measurement_sd.tolist(),
            "measurement_correlation": likelihood.data.measurement_correlation.tolist(),
        },
        "way of observing": asdict(likelihood.data.observation),
        "prior": [[name, prior_as_json(prior)] for name, prior in posterior.priors.items()],
        "start": posterior.start.tolist(),
    }
    plain: dict[str, Any] = json.loads(json.dumps(problem))
    return plain


def restore_priors(problem: Mapping[str, Any]) -> dict[str, Prior]:
    return {name: prior_from_json(fields) for name, fields in problem["prior"]}


def restore_density(problem: Mapping[str, Any], model_name: str) -> PosteriorDensity:
    program, values = open_program(_source(problem["model"])), problem["parameter values"]
    own = ParameterSet.of_file(program.description)
    correlations = {(first, second): value for first, second, value in values["correlations"]}
    instance = Instance(
        program,
        replace(own, values=own.values | values["values"], sd=values["sd"], correlations=correlations),
        values["guess"],
    )
    priors, in_logs = restore_priors(problem), np.isin(program.description.variables, problem["model"]["in_logs"])
    data, start = restore_data(problem), np.array(problem["start"], float)
    if not set(data.series) <= set(program.description.variables):
        raise DataError("the saved data do not fit the saved model")
    draft = LogLikelihood(instance, data, tuple(priors), in_logs)
    return PosteriorDensity(fix_units(draft, np.vstack([start, other_points(priors)])), priors, start, model_name)


def _source(model: dict[str, Any]) -> Source:
    return Source.from_json(model if "language" in model else model["text"])


def restore_data(problem: Mapping[str, Any]) -> DataSet:
    saved = problem["data set"]
    frame = pd.DataFrame(dict(saved["series"]), dtype=float).set_axis(_restore_index(saved["index"]))
    errors, count = np.array(saved["measurement_sd"], float), len(frame.columns)
    correlation = np.array(saved.get("measurement_correlation", np.eye(count)), float)
    if errors.shape != (count,) or correlation.shape != (count, count):
        raise DataError("the saved measurement errors do not fit the saved data")
    return DataSet(frame, Observation(**problem.get("way of observing", {})), errors, correlation)


def differences(saved: dict[str, Any], problem: Mapping[str, Any]) -> list[str]:
    """The parts in which a saved problem is not `problem`."""
    if "way of observing" not in saved:  # format 1, which also names the logs that were asked for, not those used
        saved = describe_problem(restore_density(saved, ""))
    saved["data set"]["index"]["name"] = problem["data set"]["index"]["name"]  # a heading changes no number
    return [part for part in problem if saved[part] != problem[part]]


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
