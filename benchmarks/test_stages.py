"""Each stage by itself, on Smets-Wouters."""

import re

import pandas as pd
import pytest
from sympy.core.cache import clear_cache
from workloads import workload

from dsge.codegen.emit import emit
from dsge.codegen.native.build import build
from dsge.codegen.native.printer import print_tape
from dsge.readers.gcn.derive import derive
from dsge.readers.gcn.parser import parse


@pytest.mark.benchmark(group="building a model")
@pytest.mark.parametrize("stage", ["parse", "derive", "emit", "compile"])
def test_building(benchmark, stage):
    program = workload("Smets-Wouters").model._instance.program
    text, system = program.text, program.reading.system
    tree, source = parse(text), print_tape(emit(system)[0])
    stages = {
        "parse": lambda: parse(text),
        "derive": lambda: derive(tree, re.findall(r"\w+", text)),
        "emit": lambda: emit(system),
        "compile": lambda: build(source),
    }
    assert benchmark.pedantic(stages[stage], setup=clear_cache, rounds=3)


@pytest.mark.benchmark(group="using a model")
@pytest.mark.parametrize(
    "stage",
    ["steady state", "solve", "moments", "irf", "200 solutions", "likelihood", "yardstick QZ", "yardstick filter"],
)
def test_using(benchmark, stage):
    work = workload("Smets-Wouters")
    solution, likelihood, thetas = work.model.solve(), work.model.likelihood(work.data, work.names), work.thetas(0)
    stages = {
        "steady state": lambda: work.model.with_parameters(h=0.6).steady_state(),
        "solve": lambda: work.model.with_parameters(h=0.6).solve(),
        "moments": solution.moments,
        "irf": solution.irf,
        "200 solutions": lambda: work.model.solve_batch(pd.DataFrame(thetas, columns=work.names), threads=1),
        "likelihood": lambda: likelihood(thetas[0]),
        "yardstick QZ": work.qz(),
        "yardstick filter": work.kalman(),
    }
    assert benchmark(stages[stage]) is not None
