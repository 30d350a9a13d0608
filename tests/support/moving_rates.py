"""Models whose rates move with time, and their laws from NumPy and SciPy alone."""

import numpy as np
from scipy.integrate import solve_ivp

from tests.support.kernel_checks import event
from tests.support.networks import build


def birth_and_death(birth, death="X", **model):
    return build({"X": 0}, [("-> X", birth), ("X ->", death)], **model)


def _dosed(t):
    return sum(np.exp(dose - t) * (t >= dose) for dose in (0.5, 1.5, 2.5, 3.5))


CLEARED = {"parameters": {"D": 2}, "rate_rules": {"D": "-0.7*D"}}
GROWING = {"parameters": {"D": 1}, "rate_rules": {"D": "0.4*D"}}
DOSED = {
    "parameters": {"D": 0, "n": 0.5},
    "rate_rules": {"D": "-D"},
    "events": [event("time >= n", {"D": "D + 1", "n": "n + 1"})],
}

# A signal's text, its values, and the rest of its model.
SIGNALS = {
    "cosine": ("1 + cos(3*time)", lambda t: 1 + np.cos(3 * t), {}),
    "rule of time": ("D", lambda t: t * np.exp(1 - t), {"assignment_rules": {"D": "time*exp(1 - time)"}}),
    "sawtooth": ("fmod(time, 0.7) + floor(time)/4", lambda t: t % 0.7 + np.floor(t) / 4, {}),
    "daylight": ("piecewise(2*sin(4*time), sin(4*time) > 0, 0)", lambda t: np.maximum(2 * np.sin(4 * t), 0), {}),
    "pulse": ("0.3 + 1e4*exp(-((time - 1.1)/1e-4)^2)", lambda t: 0.3 + 1e4 * np.exp(-(((t - 1.1) / 1e-4) ** 2)), {}),
    "cleared": ("D", lambda t: 2 * np.exp(-0.7 * t), CLEARED),
    "soon cleared": ("0.5 + D^1.5", lambda t: 0.5 + 8**0.5 * np.exp(-45 * t), CLEARED | {"rate_rules": {"D": "-30*D"}}),
    "saturated": ("1 - D", lambda t: np.exp(-t), {"rate_rules": {"D": "1 - D"}}),
    "stiff": (
        "D",
        lambda t: 2 * (np.exp(-t / 2) - np.exp(-1e7 * t)),
        {"parameters": {"A": 2}, "rate_rules": {"D": "1e7*(A - D)", "A": "-A/2"}},
    ),
    "doses": ("D", _dosed, DOSED),
    "doses in a Hill term": ("2/(1 + (0.5/D)^2)", lambda t: 2 * _dosed(t) ** 2 / (_dosed(t) ** 2 + 0.25), DOSED),
}  # fmt: skip

# The rates of birth and death as text and as a function of time and the count, and the rest of the model.
HILL = {
    "repression": (
        ("40*D^2/(D^2 + (X/9)^2)", "X"),
        lambda t, x: (40 / (1 + (x * np.exp(0.7 * t) / 18) ** 2), x),
        CLEARED,
    ),
    "a growing volume": (
        ("D*12/(1 + (X/D/8)^1.7)", "D*(X/D) + D*0.1*(X/D)*(X/D)"),
        lambda t, x: (12 * (v := np.exp(0.4 * t)) / (1 + (x / v / 8) ** 1.7), x + 0.1 * x * x / v),
        GROWING,
    ),
    "a difference": (
        ("max(0, 20 + 10*sin(5*time) - X)*2", "X*exp(-X*time/40)"),
        lambda t, x: (2 * np.maximum(0, 20 + 10 * np.sin(5 * t) - x), x * np.exp(-x * t / 40)),
        {},
    ),
}  # fmt: skip


def poisson_mean(signal, t):
    """Of the molecules that are born at the rate ``signal`` and die at rate 1."""
    count = 2_000_000
    times = (np.arange(count) + 0.5) * t / count
    return float(np.mean(signal(times) * np.exp(times - t)) * t)


def birth_death_law(rates, t, most=120, absorbing=False):
    """The counts and their probabilities at ``t``, from zero. With ``absorbing``, a path stays at ``most``."""
    counts = np.arange(most + 1.0)

    def change(time, p):
        up, down = (p * rate for rate in rates(time, counts))
        up[-1], down[-1] = 0.0, down[-1] * (not absorbing)
        return np.roll(up, 1) + np.roll(down, -1) - up - down

    law = solve_ivp(change, (0, t), (counts == 0) * 1.0, t_eval=[t], rtol=1e-9, atol=1e-18, max_step=t / 200).y[:, 0]
    return counts, np.maximum(law, 0)
