"""Models in which rare paths carry part of the answer, each with its exact mean."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sbml_ptdl.network.dynamics import Dynamics
from tests.support import master_equation
from tests.support.kernel_checks import event
from tests.support.networks import build, formula


@dataclass(frozen=True)
class Trap:
    dynamics: Dynamics
    observable: str
    time: float
    rtol: float  # at which a controlled run would end before it has met the rare paths
    mean: float


def _solved(dynamics, observable, t, bounds):
    return master_equation.mean(dynamics, formula(dynamics, observable), t, bounds, lost=1e-7)


def _sis(start=10):
    return {"I": start}, [("I -> 2 I", "2*I*(1000 - I)/1000"), ("I ->", "I")]


# The means of these four are the master equation's; test_master_equation.py computes them again.
def sis():
    """One epidemic in a thousand dies out early."""
    return Trap(build(*_sis(), abundant=["I"]), "I", 20, 3e-4, 498.4735393)


def schlogl():
    """A few paths cross to the upper of two stable states."""
    reactions = [("-> X", "0.015*X*(X - 1) + 200"), ("X ->", "1e-4/6*X*(X - 1)*(X - 2) + 3.5*X")]
    return Trap(build({"X": 82}, reactions, abundant=["X"]), "X", 10, 3e-3, 87.0381037)


def sir():
    reactions = [("S -> I", "2.5*S*I/300"), ("I ->", "I")]
    return Trap(build({"S": 300, "I": 8}, reactions, abundant=["S", "I"]), "S", 25, 3e-3, 30.8093822)


def latch():
    """A rare excursion of A switches B on for good."""
    reactions = [
        ("-> A", "2"), ("A ->", "A"), ("-> B", "5*(1 - B)*A^12/(A^12 + 14^12)"), ("-> P", "100 + 400*B"), ("P ->", "P"),
    ]  # fmt: skip
    return Trap(build({"A": 0, "B": 0, "P": 0}, reactions, abundant=["P"]), "P", 8, 1e-3, 100.0083946)


def _with_mean_of_p(initial, reactions, gain, t, bounds):
    """E P(t) for dP = (gain − P) dt from zero, where ``gain`` reads only the species of ``reactions``."""
    driver, (nodes, weights) = build(initial, reactions), np.polynomial.legendre.leggauss(24)
    times = t * (nodes + 1) / 2
    return float(
        sum(w * t / 2 * np.exp(s - t) * _solved(driver, gain, s, bounds) for s, w in zip(times, weights, strict=True))
    )


def threshold():
    """An event raises a rate for good, in the one path in 500 on which A passes a threshold."""
    reactions = [("-> A", "20"), ("A ->", "A"), ("-> P", "k"), ("P ->", "P")]
    dynamics = build({"A": 20, "P": 0}, reactions, {"k": 100}, ["A", "P"], events=[event("A >= 41", {"k": 600})])
    # The same chain with A held at the threshold, so that A == 41 tells that the event has fired.
    held = [("-> A", "20*(A < 41)"), ("A ->", "A*(A < 41)")]
    return Trap(dynamics, "P", 8, 3e-3, _with_mean_of_p({"A": 20}, held, "100 + 500*(A == 41)", 8, {}))


def collapse_among_fifty():
    """A population with an Allee effect collapses, and starves one of 49 species that are otherwise busy."""
    allee = [("-> N", "4*N^2/(20 + N)"), ("N ->", "N + N^2/50")]
    initial, reactions = {"N": 27, "P": 0}, [*allee, ("-> P", "2*N"), ("P ->", "P")]
    for i in range(24):  # dimerising species that feed nothing, and a cascade that is observed along with P
        initial |= {f"M{i}": 5, f"C{i}": 10}
        reactions += [(f"-> M{i}", f"C{i}/2"), (f"2 M{i} ->", f"0.1*M{i}*(M{i} - 1)")]
        reactions += [(f"C{i - 1} -> C{i}", f"C{i - 1}") if i else ("-> C0", "10")]
    dynamics = build(initial, [*reactions, ("C23 ->", "C23")], abundant=["N", "P"])
    return Trap(dynamics, "P + C23", 10, 1e-3, 10 + _with_mean_of_p({"N": 27}, allee, "2*N", 10, {"N": 260}))


def two_hits():
    """Two unlikely mutations in a row, of which neither gives any sign beforehand."""
    hits = [("Wild -> Carrier", "0.004*Wild"), ("Carrier -> Mutant", "0.01*Carrier")]
    genes = {"Wild": 1, "Carrier": 0, "Mutant": 0}
    reactions = [*hits, ("-> P", "100 + 2*Mutant*P/(1 + P/500)"), ("P ->", "P")]
    dynamics = build(genes | {"P": 100}, reactions, abundant=["P"])
    return Trap(dynamics, "P", 8, 1e-3, _solved(dynamics, "P", 8, {"P": 1100}))


def toggle():
    """Two genes repress each other, and the one that is on seldom loses."""
    reactions = [("-> U", "40/(1 + (V/8)^2)"), ("U ->", "U"), ("-> V", "40/(1 + (U/8)^2)"), ("V ->", "V")]
    dynamics = build({"U": 38, "V": 2}, reactions, abundant=["U"])
    return Trap(dynamics, "V", 10, 1e-2, _solved(dynamics, "V", 10, {"U": 90, "V": 80}))


TRAPS = {
    "SIS": sis, "Schlögl": schlogl, "SIR": sir, "latch": latch,
    "threshold": threshold, "collapse among 50": collapse_among_fifty, "two hits": two_hits, "toggle": toggle,
}  # fmt: skip


@cache
def trap(name):
    return TRAPS[name]()
