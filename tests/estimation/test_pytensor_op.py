import pickle
import sys

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
from models import AR1
from numpy.testing import assert_allclose

import dsge


@pytest.fixture(scope="module")
def likelihood():
    return dsge.loads(AR1).likelihood({"x": np.random.default_rng(0).normal(size=30)}, ["rho", "sd(e)"])


def test_the_chain_rule_passes_through_it(likelihood):
    a, b = pt.dscalars("a", "b")
    cost = 3 * likelihood.to_pytensor()({"sd(e)": pt.exp(b), "rho": a * b})
    function = pickle.loads(pickle.dumps(pytensor.function([a, b], [cost, *pytensor.grad(cost, [a, b])])))
    value, (by_rho, by_sd) = likelihood.value_and_gradient([0.2, np.exp(0.5)])
    assert_allclose(function(0.4, 0.5), 3 * np.array([value, 0.5 * by_rho, 0.4 * by_rho + np.exp(0.5) * by_sd]))
    assert function(4, 0.5)[0] == -np.inf


def test_a_graph_calls_the_core_once_and_for_no_more_than_it_needs(likelihood):
    theta = pt.dvector()
    value = likelihood.to_pytensor()(theta)
    for outputs, expected in (
        ([value], "LogLikelihoodOp"),
        ([value, pytensor.grad(value, theta)], "ValueAndGradientOp"),
    ):
        nodes = pytensor.function([theta], outputs).maker.fgraph.apply_nodes
        assert [str(node.op) for node in nodes if type(node.op).__module__.startswith("dsge")] == [expected]


def test_theta_in_any_form_or_a_clear_error(likelihood):
    operation, expected = likelihood.to_pytensor(), likelihood([0.5, 2])
    for theta in ([0.5, 2], np.float32([0.5, 2]), [pt.constant(0.5), 2], pd.Series({"sd(e)": 2, "rho": 0.5})):
        assert operation(theta).eval() == expected
    for wrong in ([0.5], pt.dmatrix(), pt.dscalar(), {"rho": 0.5, "sd": 2}):
        with pytest.raises(dsge.ParameterError, match="sd"):
            operation(wrong)


def test_a_second_derivative_is_refused(likelihood):
    theta = pt.dvector()
    with pytest.raises(pytensor.gradient.NullTypeGradError, match="first derivatives only"):
        pytensor.grad(pytensor.grad(likelihood.to_pytensor()(theta), theta)[0], theta)


def test_without_pytensor_the_error_names_the_extra(likelihood, monkeypatch):
    monkeypatch.delitem(sys.modules, "dsge.estimation.pytensor_op", raising=False)
    monkeypatch.setitem(sys.modules, "pytensor.tensor", None)
    with pytest.raises(dsge.DsgeError, match=r"dsge-engine\[pymc\]"):
        likelihood.to_pytensor()
