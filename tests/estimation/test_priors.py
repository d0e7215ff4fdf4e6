from itertools import pairwise

import numpy as np
import pytest
from models import identities
from numpy.testing import assert_allclose
from scipy import integrate, stats

import dsge
from dsge import Prior


@pytest.mark.parametrize("family", ["normal", "beta", "gamma", "inv_gamma", "inv_gamma2", "uniform", "lognormal"])
def test_the_density_has_the_mean_and_sd_that_were_asked_for(family):
    prior = Prior(family, mean=0.4, sd=0.15)
    pieces = [*prior.quantile([1e-13, 0.5, 0.999]), prior.support[1]]
    moments = [
        sum(integrate.quad(lambda x, k=k: x**k * np.exp(prior.log_density(x)), a, b)[0] for a, b in pairwise(pieces))
        for k in range(3)
    ]
    assert_allclose(moments, [1, 0.4, 0.4**2 + 0.15**2], rtol=1e-6)
    points = prior.quantile([0.01, 0.3, 0.99])
    assert_allclose(prior.log_density(points), prior.to_scipy().logpdf(points), rtol=1e-10)


def test_inv_gamma_is_for_a_standard_deviation():
    """With an infinite sd it has two degrees of freedom: the square is inverse gamma with shape 1."""
    expected = stats.invgamma(1, scale=0.1**2 / np.pi).logpdf(0.2**2) + np.log(2 * 0.2)
    assert Prior("inv_gamma", 0.1, np.inf).log_density(0.2) == pytest.approx(expected)


def test_bounds_cut_without_rescaling():
    prior = Prior("normal", 0, 1, lower=0, upper=1)
    assert prior.log_density([-0.1, 0.5, 1.1]).tolist() == pytest.approx([-np.inf, stats.norm.logpdf(0.5), -np.inf])
    assert prior.mass == pytest.approx(0.3413447)
    assert Prior("normal", 0, 1, lower=10).quantile(0.5) == pytest.approx(stats.truncnorm(10, np.inf).median())


@pytest.mark.parametrize(
    "arguments",
    [
        ("beta", 0.5, 0.6),
        ("gamma", -1, 1),
        ("normal", 0, 0),
        ("betta", 0.5, 0.1),
        ("normal", 0),
        ("beta", 0.5, 0.1, 2),
        ("beta", 0.5, 0.1, 0, 1, 3),
    ],
)
def test_impossible_priors(arguments):
    with pytest.raises(dsge.ParameterError):
        Prior(*arguments)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    rows = ["rho;Beta;0,7;0,1;;0,99", "cor(a,b);uniform;;;-1;1", "sd(a);inv_gamma_pdf;0,1;Inf;NA;"]
    text = "\n".join(["Priors", "", "Parameter;Distribution;Mean;SD;Lower;Upper", *rows])
    (path := tmp_path / "priors.csv").write_text(text, encoding="utf-16")
    expected = {
        "rho": Prior("beta", 0.7, 0.1, upper=0.99),
        "cor(a, b)": Prior("uniform", lower=-1, upper=1),
        "sd(a)": Prior("inv_gamma", 0.1, np.inf),
    }
    assert dsge.read_priors(path) == expected
    path.write_text(text.replace("0,1;;", "0,9;;"))
    with pytest.raises(dsge.DataError, match=r"line 4 \(rho\): a beta prior needs"):
        dsge.read_priors(path)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        ("Beta(alpha=2, beta=5)", stats.beta(2, 5)),
        ("Gamma(alpha=3, beta=4)", stats.gamma(3, scale=0.25)),
        ("Normal(mu=1, tau=4)", stats.norm(1, 0.5)),
        ("HalfNormal(sigma=0.3)", stats.halfnorm(scale=0.3)),
        ("Exponential(lambda=2)", stats.expon(scale=0.5)),
        ("InverseGamma(alpha=3, beta=2)", stats.invgamma(3, scale=2)),
        ("LogNormal(mu=-1, sigma=0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("Uniform(lower=0, upper=2)", stats.uniform(0, 2)),
        ("maxent(Normal(), lower=-1, upper=1, mass=0.9)", stats.norm(0, 1 / stats.norm.ppf(0.95))),
    ],
)
def test_priors_in_the_model_file(law, same):
    prior = dsge.loads(identities("x[] = a;", "", f"a ~ {law} = 0.5;")).priors["a"]
    assert_allclose(prior.log_density([0.2, 0.7]), same.logpdf([0.2, 0.7]), atol=2e-3 if "maxent" in law else 1e-10)
