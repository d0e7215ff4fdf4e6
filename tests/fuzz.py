"""usage: fuzz.py {models|data} SECONDS [SEED]

Damages valid input at random. Anything but a result or a DsgeError, or a case that takes ten seconds, is a finding:
its input is printed, and the exit status is 1.
"""

import os
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from estimation.test_data import SAME, VARIABLES
from language.test_language import DIALECT
from language.test_refusals import PIECES
from models import EXCHANGE, GROWTH, NEW_KEYNESIAN

import dsge
from dsge.codegen.emit import emit
from dsge.estimation.data.series import observations
from dsge.examples import example_path

PRIORS = "parameter,distribution,mean,sd,lower,upper,start\nrho,beta,0.5,0.2,0.1,0.9,0.4\nsd(e),inv_gamma,0.1,2,,,\n"
CELLS = [
    *',;\t\n".-:/eQM019 \0#\u00b2\u0663',
    "NA",
    "inf",
    "1e999",
    "1e-320",
    "9" * 30,
    "0000",
    "date",
    "gamma",
    "uniform",
]


def damage(text, pieces, rng):
    """Edits of characters find faults in reading, and edits of whole words get further, to faults of meaning."""
    words = re.findall(r"\w+(?:\.\d+)?|\s+|.", text, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        at, other = rng.randrange(len(words)), rng.randrange(len(words))
        alike = [word for word in words if word[:1].isalpha() == words[at][:1].isalpha() and word.strip()]
        span = words[other : other + rng.randrange(12)]
        words[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.choice(
            [[rng.choice(pieces)], [rng.choice(alike)], span, [""]]
        )
    return "".join(words)


def try_model(text, _):
    emit(dsge.loads(text)._instance.program.reading.system)


def try_data(text, folder):
    (path := folder / "table.csv").write_text(text, encoding="utf-8")
    if text.startswith("param"):
        dsge.read_priors(path)
    else:
        observations(path, VARIABLES)


def main(kind, seconds, seed="0"):
    examples = [example_path(name).read_text() for name in ("home_production", "time_to_build")]
    attempt, samples, pieces = {
        "models": (
            try_model,
            [GROWTH, EXCHANGE, NEW_KEYNESIAN, DIALECT, *examples],
            [*PIECES, "0", "^0", "/0", "^-1e9"],
        ),
        "data": (try_data, [*SAME.values(), *[PRIORS] * 6], CELLS),
    }[kind]
    rng, end, found, tried, read = random.Random(seed), time.monotonic() + float(seconds), set(), 0, 0
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DSGE_CACHE_DIR"] = folder
        while time.monotonic() < end:
            text, tried = damage(rng.choice(samples), pieces, rng), tried + 1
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
