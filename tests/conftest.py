import os

import pytest
from hypothesis import HealthCheck, settings

import dsge
from dsge._core import engine

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
# Compiling each small model would take longer than its test. `make test` runs a part again with the compiler.
os.environ.setdefault("DSGE_BACKEND", "interpreted")
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,blas__ldflags=")  # compiling its graphs would take minutes


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """One new cache for the run, shared by its workers, so that every test of a build really builds."""
    root = tmp_path_factory.getbasetemp()
    os.environ["DSGE_CACHE_DIR"] = str((root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "cache")


@pytest.fixture(scope="session")
def smets_wouters():
    return dsge.example("smets_wouters_2003")


@pytest.fixture(params=engine.TARGETS)
def kernels(request):
    """Runs a test on each of the core's targets that this processor can run."""
    engine.use_kernels(request.param)
    yield
    engine.use_kernels(os.environ.get("DSGE_KERNELS", "fastest"))
