import io

import pytest
from models import GROWTH
from numpy.testing import assert_allclose

import dsge


@pytest.fixture(scope="module")
def solution():
    return dsge.loads(GROWTH).with_parameters({"sd(e)": 0.01}).solve()


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return figure.axes


def test_several_solutions_share_one_figure(solution):
    other = solution.model.with_parameters(rho=0.2).solve().irf(10)
    figure = dsge.plot.irf({"cost $5 or $_": solution.irf(10), "other": other}, ["C", "K"])
    panels = drawn(figure)
    assert [(axis.get_title(), axis.get_ylabel()) for axis in panels] == [
        ("$C$", "log deviation"),
        ("$K$", "log deviation"),
    ]
    assert_allclose(panels[1].lines[1].get_ydata(), other["e", "K"])
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(dsge.ParameterError, match="in logs in one solution and in levels in another"):
        dsge.plot.irf({"a": solution, "b": solution.model.solve(False)})


def test_the_other_plots_show_their_data(solution):
    path = solution.simulate(20, seed=0)
    assert_allclose(drawn(dsge.plot.simulation(path, "K"))[0].lines[0].get_ydata(), path["K"])
    assert [
        bar.get_width() for bar in drawn(dsge.plot.variance_decomposition(solution.moments()))[0].patches
    ] == pytest.approx([1] * 5)
    assert_allclose(drawn(dsge.plot.eigenvalues(solution))[0].collections[0].get_offsets()[:, 0], [0.3, 0.8])
    smoothed, ahead = solution.smooth(path[["Y"]]), solution.forecast(path[["Y"]], 4)
    assert_allclose(drawn(dsge.plot.smoothed(smoothed))[0].lines[0].get_ydata(), smoothed.shocks["e"])
    assert_allclose(drawn(dsge.plot.decomposition(smoothed.decomposition("Y")))[0].lines[0].get_ydata(), path["Y"])
    assert_allclose(drawn(dsge.plot.forecast(ahead, data=path[["Y"]]))[0].lines[1].get_ydata(), ahead["Y"])


def test_a_wrong_argument(solution):
    with pytest.raises(dsge.ParameterError, match="Did you mean 'K'"):
        dsge.plot.irf(solution, ["k"])
    with pytest.raises(dsge.ParameterError, match="takes the result of forecast"):
        dsge.plot.forecast(solution)
