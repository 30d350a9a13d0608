"""Every method against means that the master equation, or a long independent run, gave."""

import pytest

import sbml_ptdl as ptdl
from tests.support import master_equation
from tests.support.networks import formula, gene_feedback

# Model, Omega, observable, time, mean, its own 95% half-width, and the standard deviation.
KNOWN = [
    ("catalyst", 100, "X1", 10, 55.5544216, 1e-7, 29.96177),
    ("catalyst", 1000, "X1", 10, 555.5442161, 1e-7, 297.22409),
    ("gene", 100, "X", 10, 55.5532856, 1e-7, 17.39157),
    ("gene", 1000, "X", 10, 555.5328556, 1e-7, 158.89270),
    ("gene", 100, "X > 75", 10, 0.131923, 1e-6, None),
    ("gene_feedback", 100, "X", 10, 64.8318603, 1e-7, 16.05211),
    ("gene_feedback", 1000, "X", 10, 647.7607478, 1e-7, 146.12301),
    ("gene_feedback", 10_000, "X", 10, 6477.049879, 1e-6, 1446.059),
    ("gene_feedback", 1000, "X > 750", 10, 0.263393, 1e-6, None),
    ("binding", None, "X", 5, 167.9459674, 1e-7, 81.79780),
    ("binding", None, "X > 200", 5, 0.359093, 1e-6, None),
    ("gene_dimer", None, "D", 1, 3714.16, 0.30, 1104),
    ("viral", None, "V", 20, 13.96, 0.39, None),
]


def example(name, omega=None):
    return ptdl.load_example(name, parameters={"Omega": omega} if omega else None)


@pytest.mark.parametrize("method", ["crude", "coupled", "dynkin"])
@pytest.mark.parametrize(("name", "omega", "observable", "t", "mean", "slack", "sd"), KNOWN)
def test_known_mean(method, name, omega, observable, t, mean, slack, sd):
    result = ptdl.estimate(example(name, omega), observable, t, method=method, paths=1000, seed=1)
    assert result.method == method
    assert result.paths == 1000
    assert result.converged
    assert abs(result.mean - mean) < 3.5 * result.stderr + 1.5 * slack
    if sd and method == "crude":
        assert result.stderr * 1000**0.5 == pytest.approx(sd, rel=0.1)


def test_coupled_gives_the_chains_mean_and_not_the_limits():
    dynamics = gene_feedback(10)
    truth = master_equation.mean(dynamics, formula(dynamics, "X"), 10, {"X": 60})
    result = ptdl.estimate(example("gene_feedback", 10), "X", 10, method="coupled", atol=0.016, seed=1)
    assert abs(result.mean - truth) < 3 * result.stderr
    assert abs(ptdl.pdmp_mean(example("gene_feedback", 10), "X", 10).mean - truth) > 6 * result.stderr
    assert result.route == "kolmogorov"


def test_dynkin_reproduces_the_master_equation_to_a_thousandth():
    result = ptdl.estimate(example("gene_feedback", 100), "X", 10, atol=5e-4, seed=1)
    assert result.method == "dynkin"
    assert result.interval[1] - result.mean <= 5e-4
    assert result.mean == pytest.approx(64.8318603, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "omega", "observable", "t", "least"),
    [("gene_feedback", 1000, "X", 10, 1e5), ("gene_dimer", None, "D", 1, 2e3), ("viral", None, "V", 20, 2e3)],
)
def test_variance_ratio_with_pilots_counted(name, omega, observable, t, least):
    model = example(name, omega)
    crude, auto = (ptdl.estimate(model, observable, t, method=m, paths=1000, seed=2) for m in ("crude", "auto"))
    assert (crude.stderr / auto.stderr) ** 2 > least
    assert auto.variance_ratio == pytest.approx((crude.stderr / auto.stderr) ** 2, rel=0.3)


def test_second_moment_gives_the_known_spread():
    result = ptdl.estimate(example("gene_feedback", 100), ["X", "X^2"], 10, paths=2000, seed=1)
    assert (result.mean[1] - result.mean[0] ** 2) ** 0.5 == pytest.approx(16.05211, abs=0.01)
