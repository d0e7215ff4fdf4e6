"""Systems written straight as matrices, so that each answer is known by algebra and no data are involved."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import dsge
from dsge.solve.perturbation.rules import Rules
from dsge.statistics.identification.analysis import Region, identify
from dsge.statistics.observed import ObservedSystem


def system(A, B, C, D, sd=1, errors=0, means=0, slopes=0):
    """w = A w[-1] + B e and y = means + slopes t + C w[-1] + D e + error. None if it explodes."""
    A, B, C, D = (np.array(matrix, float, ndmin=2) for matrix in (A, B, C, D))
    if np.abs(np.linalg.eigvals(A)).max() > 1 + 1e-7 or np.min([np.min(sd), np.min(errors)]) < 0:
        return None
    n, k, ones = len(A) + len(C), B.shape[1], np.ones(len(C))
    rules = Rules(
        variables=tuple(f"v{j}" for j in range(n)),
        shocks=tuple(f"e{j}" for j in range(k)),
        state_rows=np.arange(len(A)),
        on_states=np.vstack([A, C]),
        on_shocks=np.vstack([B, D]),
        covariance=np.diag(np.ones(k) * sd) ** 2,
        levels=np.zeros(n),
        in_logs=np.zeros(n, bool),
        units=np.ones(n),
        eigenvalues=np.linalg.eigvals(A),
    )
    return ObservedSystem(rules, np.arange(len(A), n), ones * means, ones * slopes, np.diag(ones * errors) ** 2)


def judged(build, periods=400, region=None, **point):
    theta = np.array(list(point.values()), float)
    return identify(lambda rows: [build(*row) for row in rows], list(point), theta, periods, region)


def ar(rho, sd, **options):
    return system(rho, 1, rho, 1, sd, **options)


def arma(rho, ma, sd, errors=0):
    return system(rho, rho + ma, 1, 1, sd, errors)


def test_the_standard_errors_of_an_autoregression():
    found = judged(lambda rho, sd, mu: ar(rho, sd, means=mu), rho=0.8, sd=2, mu=5)
    assert (found.ok, found.rank, found.problems, found.notes) == (True, 3, (), ())
    assert_allclose(found.table["standard_error"], np.array([0.6, 2 / 2**0.5, 2 / 0.2]) / 20, rtol=0.005)
    assert found.table["collinearity"].max() < 0.01


@pytest.mark.parametrize("unit", [1e-7, 1, 1e9])
def test_a_product_and_an_idle_parameter_in_any_units(unit):
    def build(a, idle, b, sd, c):
        return ar(a * b / unit * np.exp(idle) / np.exp(idle), sd * c**2)

    found = judged(build, a=0.4 * unit, idle=0.7, b=2, sd=unit, c=3)
    assert found.unidentified == (("a", "b"), ("idle",), ("sd", "c"))
    expected = [[0, 1, 0, 0, 0], [1, 0, -5 / unit, 0, 0], [0, 0, 0, 1, -1.5 / unit]]
    assert_allclose(found.directions, expected, rtol=1e-6)
    assert found.problems[0] == "idle has no effect on the observed series"


def test_three_parameters_of_which_two_combinations_show():
    found = judged(arma, rho=0.9, ma=0.3, sd=1, errors=0.5)  # noise on an ARMA(1, 1) is another ARMA(1, 1)
    assert (found.unidentified, found.rank) == ((("ma", "sd", "errors"),), 3)
    assert np.isfinite(found.table["standard_error"]).tolist() == [True, False, False, False]
    assert judged(lambda rho, sd, errors: ar(rho, sd, errors=errors), rho=0.9, sd=1, errors=0.5).ok


def test_a_mean_separates_what_the_autocovariances_do_not():
    assert judged(lambda a, b: ar(a * b, 1, means=a), a=0.5, b=1.2).ok
    assert not judged(lambda a, b: ar(a * b, 1, means=a * b), a=0.5, b=1.2).ok


@pytest.mark.parametrize(
    ("build", "point", "lost"),
    [
        (arma, {"rho": 0.5, "ma": -0.5, "sd": 1}, "rho, ma cannot be told apart"),
        (arma, {"rho": 0, "ma": 0, "sd": 1}, "rho, ma cannot be told apart"),
        (ar, {"rho": 1, "sd": 1}, "rho, sd cannot be told apart"),  # rho and 1 / rho give spectra of one shape
        (ar, {"rho": 0.5, "sd": 0}, "rho, sd have no effect"),
        (lambda sd, errors: ar(0.5, sd, errors=errors), {"sd": 1, "errors": 0}, "errors has no effect"),
    ],
)
def test_a_special_point_is_told_from_a_fault_of_the_model(build, point, lost):
    found = judged(build, **point)
    assert found.ok
    assert f"At the point itself, {lost}" in found.notes[0]


def test_unit_roots():
    def level(rho, sd, errors, mu, drift):
        return ar(rho, sd, errors=errors, means=mu, slopes=drift)

    found = judged(lambda *rest: level(1, *rest), sd=2, errors=1, mu=3, drift=0.1)
    assert found.unidentified == (("mu",),)  # the unknown start of the walk takes its place
    assert found.table["standard_error"]["drift"] == pytest.approx(2 / 20, rel=0.15)

    def pair(first, second):
        return system(1, [1, 0], [[1], [1]], [[1, 0], [1, 1]], means=[first, second])

    assert_allclose(judged(pair, first=1, second=2).directions, [[1, 1]])  # only their gap is stationary


def test_more_series_than_shocks():
    def build(rho, sd, loading):
        return system(rho, 1, [[rho], [loading * rho]], [[1], [loading]], sd)

    assert judged(build, rho=0.5, sd=1, loading=2).ok


def test_a_solver_that_is_only_right_to_ten_digits():
    rng = np.random.default_rng(0)

    def noisy(x):
        return x * (1 + 1e-10 * rng.standard_normal())

    for _ in range(10):
        found = judged(lambda a, b, idle, sd: ar(noisy(a + b**2), noisy(sd)), a=0.3, b=0.5, idle=1, sd=2)
        assert found.unidentified == (("a", "b"), ("idle",))


def test_weak_is_not_unidentified():
    region = Region(np.array([-1, 0.0]), np.array([1, np.inf]), np.array([0.2, 0.5]))
    found = judged(lambda rho, tiny: ar(rho, 1 + 1e-5 * tiny), region=region, rho=0.5, tiny=1)
    assert found.ok
    assert found.notes == ("the data can add little to the prior of tiny",)


def test_a_point_without_a_solution():
    with pytest.raises(dsge.SolutionError, match="can be solved"):
        judged(ar, rho=2, sd=1)


@pytest.mark.parametrize("seed", range(12))
def test_the_rank_is_that_of_the_plain_jacobian_of_autocovariances(seed):
    rng = np.random.default_rng(seed)
    s, k, m = rng.integers(1, 3, 3)
    shapes = [(s, s), (s, k), (m, s), (m, k)]
    base = np.concatenate([rng.uniform(-0.45, 0.45, s * s), rng.normal(size=(s + m) * (s + k) - s * s)])
    free = rng.permutation(len(base))[: rng.integers(2, len(base) + 1)]

    def matrices(theta):
        values = base.astype(theta.dtype)
        values[free] = theta
        parts = np.split(values, np.cumsum([a * b for a, b in shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def autocovariances(theta):
        A, B, C, D = matrices(theta)
        V = linalg.solve(np.eye(s * s) - np.kron(A, A), (B @ B.T).ravel()).reshape(s, s)
        later = [C @ np.linalg.matrix_power(A, lag) @ (A @ V @ C.T + B @ D.T) for lag in range(10)]
        return np.ravel([C @ V @ C.T + D @ D.T, *later])

    jacobian = np.array([autocovariances(base[free] + 1e-30j * step).imag * 1e30 for step in np.eye(len(free))]).T
    found = judged(lambda *theta: system(*matrices(np.array(theta))), **{f"p{j}": base[j] for j in free})
    assert found.rank == np.linalg.matrix_rank(jacobian, tol=1e-11)
    assert np.abs(jacobian @ found.directions.to_numpy().T).max(initial=0) < 1e-7 * np.abs(jacobian).max()
