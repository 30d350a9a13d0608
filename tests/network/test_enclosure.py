"""Bounds on a formula hold at every point of the box, and close in on its value as the box shrinks."""

import numpy as np
import pytest

from sbml_ptdl.network.formulas.enclosure import Range, enclosure
from sbml_ptdl.network.formulas.evaluate import evaluate, evaluate_all
from sbml_ptdl.network.formulas.text import parse
from sbml_ptdl.network.formulas.tree import UNARY, symbol

FORMULAS = [
    *(f"{op}(x)" for op in sorted(UNARY - {"factorial"})), "factorial(abs(x))", "x*y - x", "x/y", "-2*x/3", "x^2",
    "x^3", "x^-2", "x^-1", "x^0.5", "2^x", "abs(x)^y", "fmod(x, 1.5)", "fmod(x, y)", "min(x, y)", "max(x, 1)",
    "piecewise(x, y > 0, -x)", "piecewise(1, floor(x), 2)", "x < y", "x >= 1", "floor(x) == floor(y)", "floor(x) != 1",
    "x > 0 and y > 0", "x > 0 or not y > 0", "xor(x > 0, y > 0)",
]  # fmt: skip


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.parametrize("strict", [False, True])
def test_bounds_hold_and_are_tight(text, strict):
    formula, random = parse(text, "xy"), np.random.default_rng(1)
    bounds = enclosure(formula, {symbol(n): Range(symbol(f"{n}0"), symbol(f"{n}1")) for n in "xy"}, strict)
    for widest in (8, 0.5, 1e-9):
        low = random.uniform(-4, 4, (2, 500))
        high = low + random.uniform(0, widest, low.shape)
        least, most = evaluate_all(bounds, {"x0": low[0], "y0": low[1], "x1": high[0], "y1": high[1]})
        points = low + random.uniform(0, 1, (200, *low.shape)) * (high - low)
        values = evaluate(formula, {"x": points[:, 0], "y": points[:, 1]})
        assert (np.isnan(values) | ((least - 1e-12 <= values) & (values <= most + 1e-12))).all()
    defined = np.isfinite(values[0])
    assert defined.any() and np.allclose(least[defined], most[defined], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "low", "high", "expected"),
    [
        ("sqrt(x)", -2, -1, [-np.inf, np.inf]),
        ("factorial(x)", -2.5, 1, [-np.inf, np.inf]),
        ("min(1, k*(1/x))", -1, 1, [-np.inf, 1]),
        ("piecewise(1, x > 0.5, k*(1/x))", -1, 1, [-np.inf, np.inf]),
        ("1/(1 + (2/x)^2)", -0.0, 2, [0, 0.5]),
    ],
)
def test_strict_bounds_hide_nothing_undefined_and_keep_the_sign_of_a_quotient(text, low, high, expected):
    bounds = enclosure(parse(text, "xk"), {symbol("x"): Range(symbol("low"), symbol("high"))}, strict=True)
    assert evaluate_all(bounds, {"low": low, "high": high, "k": 0.0}) == expected
