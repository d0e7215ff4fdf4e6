"""Benchmarks print figures and assert only that what they timed is right. docs/performance.md explains them."""

import os

import pytest

_figures = []


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["DSGE_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def record():
    """Adds a line to the table that ends the run."""
    return lambda what, figure: _figures.append(f"{what:72}{figure}")


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _figures:
        terminalreporter.line(line)
