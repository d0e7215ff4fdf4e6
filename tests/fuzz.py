"""usage: fuzz.py {gcn|mod|macros|matlab|tables|workbooks|settings} SECONDS [SEED]

Damages valid input at random. Anything but a result or a DsgeError, or a case that takes ten seconds, is a finding:
its input is printed, and the exit status is 1.
"""

import io
import os
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import fuzz_samples as samples
import pandas as pd
from estimation.test_data import SAME, VARIABLES
from models import EXCHANGE, GROWTH, NEW_KEYNESIAN
from readers.gcn.test_language import DIALECT
from readers.gcn.test_refusals import PIECES

import dsge
from dsge.codegen.emit import emit
from dsge.estimation.data.series import observations
from dsge.examples import example_path


def damage(text, pieces, rng):
    """Edits of characters find faults in reading, and edits of whole words get further, to faults of meaning."""
    words = re.findall(r"\w+(?:\.\d+)?|\s+|.", text, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        at, other = rng.randrange(len(words)), rng.randrange(len(words))
        alike = [word for word in words if word[:1].isalpha() == words[at][:1].isalpha() and word.strip()]
        span = words[other : other + rng.randrange(12)]
        words[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.choice(
            [[rng.choice(pieces)], [rng.choice(alike or pieces)], span, [""]]
        ) or [""]
    return "".join(words)


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def try_gcn(text, _):
    emit(dsge.loads(text, language="gecon")._instance.program.reading.system)


def try_mod(text, folder):
    written(folder / "series.csv", samples.SERIES)
    dsge.run(written(folder / "model.mod", text))


def try_macros(text, folder):
    written(folder / "part.inc", "@#define included = 1\n")
    dsge.load(written(folder / "model.mod", text))


def try_matlab(text, folder):
    if text.startswith("var"):
        dsge.loads(text, language="dynare")
    else:
        dsge.read_data(written(folder / "series.m", text))


def try_table(text, folder):
    path = written(folder / "table.csv", text)
    dsge.read_priors(path) if text.startswith("param") else observations(path, VARIABLES)


def workbook_parts():
    """A workbook's XML files as one text, with a NUL before and after each one's name."""
    frame = pd.DataFrame({"Y": [0.5, None, 2], "C": [1, 2, "NA"]}, pd.date_range("2001-01-01", periods=3, freq="QS"))
    frame.to_excel(buffer := io.BytesIO(), engine="xlsxwriter")
    with zipfile.ZipFile(buffer) as book:
        return "".join(f"\0{name}\0{book.read(name).decode()}" for name in book.namelist() if "theme" not in name)


def try_workbook(text, folder):
    parts = text.split("\0")[1:]
    with zipfile.ZipFile(folder / "book.xlsx", "w") as book:
        for name, content in zip(parts[::2], parts[1::2], strict=False):
            book.writestr(name or "x", content)
    observations(folder / "book.xlsx", VARIABLES)


def try_settings(text, folder):
    written(folder / "series.csv", samples.SERIES)
    model = dsge.loads(NEW_KEYNESIAN, written(folder / "model.toml", text))
    model.scenarios()
    model.posterior()


def kinds():
    """For each: what to try, the valid texts, and pieces to put into them."""
    examples = [example_path(name).read_text() for name in ("home_production", "time_to_build", "zero_lower_bound")]
    return {
        "gcn": (
            try_gcn,
            [GROWTH, EXCHANGE, NEW_KEYNESIAN, DIALECT, *examples],
            [*PIECES, *samples.NUMBERS, "<=", ">="],
        ),
        "mod": (try_mod, samples.MODS, samples.MOD_PIECES),
        "macros": (try_macros, [samples.MACROS], samples.MACRO_PIECES),
        "matlab": (try_matlab, samples.MATLAB, samples.MATLAB_PIECES),
        "tables": (try_table, [*SAME.values(), *[samples.PRIORS] * 6], samples.CELLS),
        "workbooks": (try_workbook, [workbook_parts()], samples.CELLS),
        "settings": (try_settings, [samples.SETTINGS], samples.TOML_PIECES),
    }


def main(kind, seconds, seed="0"):
    attempt, texts, pieces = kinds()[kind]
    rng, end, found, tried, read = random.Random(seed), time.monotonic() + float(seconds), set(), 0, 0
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DSGE_CACHE_DIR=folder, DSGE_BACKEND="interpreted")
        for text in texts:  # so that damage, and nothing else, is what gets refused
            attempt(text, Path(folder))
        while time.monotonic() < end:
            text, tried = damage(rng.choice(texts), pieces, rng), tried + 1
            signal.alarm(10)
            try:
                attempt(text, Path(folder))
                read += 1
            except dsge.DsgeError as error:
                str(error)
            except (Exception, KeyboardInterrupt) as error:
                if (place := str(traceback.extract_tb(error.__traceback__)[-1])) not in found:
                    found.add(place)
                    print(f"{text!r}\n{traceback.format_exc(-4)}", flush=True)
            signal.alarm(0)
    print(f"{kind}: {tried} cases, {read} accepted, {len(found)} findings")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
