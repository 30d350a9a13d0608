"""How the cost grows with the number of reactions, and what a second worker gains.

python -m tests.benchmarks.scaling
"""

import os
import tempfile
import time

import numpy as np

import sbml_ptdl as ptdl
from sbml_ptdl.kernels import machine
from sbml_ptdl.kernels.simulator import Simulator
from sbml_ptdl.network.dynamics import flatten
from sbml_ptdl.plugin.convert import to_network

from ..sbml_text import load, text
from .timing import paper_cases, table, timed

SIZES = (100, 1_000, 10_000)
FIRINGS = 2e7


def network(size, molecules):
    """SBML of a ring of conversions and of random reversible bindings, balanced at ``molecules`` of each species."""
    random, count = np.random.default_rng(size), size // 2
    reactions = {f"R{i}": (f"S{i} -> S{(i + 1) % count}", f"k*S{i}", {"k": 1}) for i in range(count)}
    for i in range(size // 4):
        a, b, c = (f"S{k}" for k in random.choice(count, 3, replace=False))
        rate = float(10 ** random.uniform(-1, 1))
        reactions[f"B{i}"] = (f"{a} + {b} -> {c}", f"k*{a}*{b}", {"k": rate / molecules})
        reactions[f"U{i}"] = (f"{c} -> {a} + {b}", f"k*{c}", {"k": rate})
    return text({f"S{i}": molecules for i in range(count)}, reactions=reactions)


def compiled(dynamics):
    simulator = Simulator(dynamics, "exact")
    simulator.compile()
    return simulator


def growth(molecules):
    previous = None
    for size in SIZES:
        content = network(size, molecules)
        dynamics, loading = timed(lambda content=content: flatten(to_network(load(content))))
        simulator, compiling = timed(compiled, dynamics)
        horizon = FIRINGS / 32 / (1.5 * size * molecules)
        paths, seconds = timed(simulator.run, [horizon], seed=1, paths=range(32))
        cost = seconds / paths.firings.sum() * 1e9
        yield [size, molecules, simulator.stepper.kernel, cost, cost / previous if previous else "", loading, compiling]
        previous = cost


def workers():
    case = paper_cases()[-1]
    model = case.model()

    def seconds(method, count, paths):
        start = time.perf_counter()
        ptdl.estimate(model, "X", case.time, method=method, paths=paths, seed=1, workers=count, progress=False)
        return time.perf_counter() - start

    for method in ("crude", "coupled", "dynkin"):
        seconds(method, 2, 1_000)
        one, two = (seconds(method, count, 15_000) for count in (1, 2))
        yield [method, one, two, one / two]


def main():
    for loop in ("driver", "sparse"):
        machine.loop(loop)
    load(network(8, 1))  # imports
    headings = ["Reactions", "Molecules a species", "Kernel", "ns a firing", "Step", "Load, s", "Compile, s"]
    rows = []
    for molecules in (100, 10, 2):
        with tempfile.TemporaryDirectory() as os.environ["SBML_PTDL_CACHE"]:
            rows += growth(molecules)
    del os.environ["SBML_PTDL_CACHE"]
    table("A generated network, in processor time.", headings, rows)
    headings = ["Method", "One worker, s", "Two workers, s", "Gain"]
    table("15,000 paths of the feedback gene at Ω = 10,000, by the clock.", headings, workers())


if __name__ == "__main__":
    main()
