"""The problems that are timed, and the yardstick for each."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import NEW_KEYNESIAN, countries, rules, with_gaps
from scipy.linalg import ordqz
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import dsge
from dsge.solve.perturbation.first_order import form_pencil
from dsge.solve.perturbation.linearisation import linearise

STRUCTURAL = "h sigma_c sigma_l psi varphi xi_p xi_w gamma_p gamma_w r_pi r_Y r_Delta_pi r_Delta_y rho"
PERSISTENCE = "rho_a rho_b rho_G rho_I rho_L rho_pi_bar"
# In megabytes, as Linux gives it. getrusage would start from the peak of the process that started this one.
PEAK = "print(int(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0]) // 1024)"


def public_files(repository, commit, folder, target):
    """Writes out one folder of a clone in the folder that DSGE_SOURCES names."""
    clone = Path(os.environ.get("DSGE_SOURCES", "DSGE_SOURCES"), repository.replace("/", "+"))
    if not clone.exists():
        pytest.skip(f"set DSGE_SOURCES to a folder that holds a clone of {repository} as {clone.name}")
    command = ["git", "-C", clone / "repo" if (clone / "repo").exists() else clone, "archive", f"{commit}:{folder}"]
    subprocess.run(["tar", "-x", "-C", target], input=subprocess.check_output(command), check=True)


def outside(relative):
    """A file that belongs to others, from the folder that DSGE_BENCH_CASES names."""
    path = Path(os.environ.get("DSGE_BENCH_CASES", "DSGE_BENCH_CASES"), relative)
    if not path.exists():
        pytest.skip(f"set DSGE_BENCH_CASES to a folder that holds {relative}")
    return path.absolute()


@dataclass(frozen=True)
class Workload:
    model: dsge.Model
    data: pd.DataFrame
    names: list[str]
    draws: int = 200

    def thetas(self, seed):
        centre = self.model.parameters[self.names].to_numpy()
        return centre * np.random.default_rng(seed).uniform(0.85, 1.005, (self.draws, len(centre)))

    def qz(self):
        """LAPACK's ordered QZ on the model's pencil, with the static variables already removed."""
        instance = self.model._instance
        D, E = form_pencil(linearise(instance.evaluator, instance.root().z), instance.description)
        return lambda: ordqz(E, D, sort="iuc", check_finite=False)

    def kalman(self):
        """statsmodels' filter on the states and the observed variables, with its matrices given."""
        on_states, on_shocks = rules(self.model.solve())
        names = list(dict.fromkeys([*on_states.columns, *self.data.columns]))
        kalman = KalmanFilter(len(self.data.columns), len(names), len(on_shocks.columns))
        kalman.bind(np.ascontiguousarray(self.data.to_numpy()))
        kalman["transition"] = on_states.loc[names].reindex(columns=names, fill_value=0).to_numpy()
        kalman["selection"] = on_shocks.loc[names].to_numpy()
        kalman["state_cov"] = self.model.shock_covariance.to_numpy()
        kalman["design"] = np.eye(len(names))[[names.index(name) for name in self.data]]
        kalman.initialize_stationary()
        return kalman.loglike


def simulated(model, series, periods=200):
    return model.solve().simulate(periods, seed=0)[series]


@cache
def workload(name):
    if name == "small model":
        model = dsge.loads(NEW_KEYNESIAN)
        return Workload(model, simulated(model, ["x", "p", "i"]), ["sigma", "kappa", "phi", "rho_d", "sd(m)"])
    if name == "euro area":
        priors = dsge.read_priors(outside("euro_area/priors.csv"))
        model = dsge.load(outside("gallery/SW_03_loglin_est.gcn")).with_parameters(
            {n: p.start for n, p in priors.items()}
        )
        return Workload(model, dsge.read_data(outside("euro_area/data.csv")), list(priors))
    if name == "20 countries":
        model = dsge.loads(countries(20))
        series = [variable for variable in model.variables if variable.startswith("Y__")][:7]
        return Workload(model, simulated(model, series), ["eta", "mu", "alpha__F", "psi__F", "phi_Z__F"], draws=10)
    model = dsge.example("smets_wouters_2003")
    data = simulated(model, ["C", "L", "I", "pi", "R", "W", "Y"])
    names = [*STRUCTURAL.split(), *PERSISTENCE.split(), *(f"sd({shock})" for shock in model.shocks)]
    return Workload(model, with_gaps(data, 0.1) if "gaps" in name else data, names)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved(ways, rounds=7):
    """Each way's times, taken in turn, so that a slow spell of the machine falls on all alike."""
    return pd.DataFrame(
        [{name: seconds(lambda way=way, k=k: way(k)) for name, way in ways.items()} for k in range(rounds)]
    )


def in_new_process(script, python=sys.executable, **variables):
    """The script's output, split into words."""
    command = [python, "-W", "ignore", "-c", script]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=True
    ).stdout.split()
