"""Levien and Bressloff's figure: the variance of the coupled difference, and the CPU time of two estimators.

Run as ``python -m tests.benchmarks.paper_figure``. It saves the picture and prints the table of docs/limit.md.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.stats import linregress, norm

import sbml_ptdl as ptdl
from sbml_ptdl.kernels.simulator import Simulator
from sbml_ptdl.network.dynamics import flatten
from sbml_ptdl.plugin.models.convert import to_network
from tests.benchmarks.support.timing import compile_loops, timed

# Each model's species, and the slope of the variance in theory.
MODELS = {"catalyst": ("X1", -1.0), "gene": ("X", -1.0), "gene_feedback": ("X", -0.5)}
SIZES = np.array([100, 300, 1_000, 3_000, 10_000, 30_000, 100_000])
TIME, DELTA = 10.0, 1.1
LONGEST_RUN = 5.0  # seconds
FITTED_FROM = 3_000  # below this size, the time to plan a run is much of the whole
COLOURS = {"crude": "#c8553d", "coupled": "#2166ac"}


@dataclass
class Point:
    variance: float  # of (X − Z)/Ω
    variance_error: float
    seconds: dict[str, float]
    derived: dict[str, bool]


def measure(name, omega, effort):
    species, slope = MODELS[name]
    model = ptdl.load_example(name, parameters={"Omega": float(omega)})
    dynamics = flatten(to_network(model))
    column = dynamics.index[species]
    # With feedback, the variance sits in the few pairs that part, so it takes more pairs to measure.
    counts = {"exact": min(2e7 / omega, 2e4), "coupled": min((3e8 if slope > -1 else 5e7) / omega, 4e4)}
    paths, cost = {}, {}
    for process, count in counts.items():
        simulator, count = Simulator(dynamics, process), 128 * max(round(effort * count / 128), 1)
        simulator.run([TIME / 1000], seed=0, paths=range(2))  # compiles
        paths[process], seconds = timed(simulator.run, [TIME], seed=int(omega), paths=range(count))
        cost[process] = seconds / count
    x, z = (states[:, 0, column] / omega for states in (paths["coupled"].exact, paths["coupled"].pdmp))
    squares = (x - z - np.mean(x - z)) ** 2

    tolerance = omega**-DELTA
    per_variance = (norm.ppf(0.975) / tolerance) ** 2
    seconds = {
        "crude": per_variance * x.var() * cost["exact"],
        "coupled": per_variance * squares.mean() * cost["coupled"] + timed(ptdl.pdmp_mean, model, species, TIME)[1],
    }
    derived = {method: predicted > effort * LONGEST_RUN for method, predicted in seconds.items()}
    for method in seconds:
        if not derived[method]:
            options = {"method": method, "seed": 1, "workers": 1, "progress": False}
            ptdl.estimate(model, species, TIME, paths=200, **options)  # compiles
            result, seconds[method] = timed(ptdl.estimate, model, species, TIME, atol=omega * tolerance, **options)
            assert result.converged
    return Point(squares.mean(), squares.std() / np.sqrt(len(squares)), seconds, derived)


def time_slope(name, method):
    """In theory: a path costs Ω, and the paths number variance / tolerance²."""
    return 1 + 2 * DELTA + (MODELS[name][1] if method == "coupled" else 0)


def fitted(values, start=0):
    kept = np.flatnonzero(start <= SIZES)
    line = linregress(np.log(SIZES[kept]), np.log(values)[kept])
    return f"{line.slope:.2f} ± {line.stderr:.2f}".replace("-", "−")


def table(results):
    rows = [
        f"| Model | Var(X − Z)/Ω² | Crude time | Coupled time | Crude / coupled at Ω = {SIZES[-1]:,} |",
        "|---|---|---|---|---|",
    ]
    for name, points in results.items():
        cells = [f"{fitted([p.variance for p in points])} ({MODELS[name][1]:g})".replace("-", "−")]
        for method in COLOURS:
            cells.append(f"{fitted([p.seconds[method] for p in points], FITTED_FROM)} ({time_slope(name, method):.1f})")
        gain = points[-1].seconds["crude"] / points[-1].seconds["coupled"]
        rows.append(f"| `{name}` | {' | '.join(cells)} | {float(f'{gain:.2g}'):,.0f} |")
    return "\n".join(rows)


def draw(results):
    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplots(2, len(results), sharex=True, sharey="row")

    def theory(ax, values, slope, colour, anchor):
        line = values[anchor] * (SIZES / SIZES[anchor]) ** slope
        ax.plot(SIZES, line, "--", color=colour, linewidth=1, label=f"slope {slope:.2g} in theory".replace("-", "−"))

    for (name, points), (top, bottom) in zip(results.items(), axes.T, strict=True):
        variances = np.array([p.variance for p in points])
        top.errorbar(SIZES, variances, [2 * p.variance_error for p in points], fmt="o", color=COLOURS["coupled"], ms=5)
        theory(top, variances, MODELS[name][1], COLOURS["coupled"], 0)
        top.set(title=name, xscale="log", yscale="log")
        top.legend(frameon=False, loc="lower left")
        for method, colour in COLOURS.items():
            seconds = np.array([p.seconds[method] for p in points])
            faces = ["white" if p.derived[method] else colour for p in points]
            bottom.scatter(SIZES, seconds, 30, faces, edgecolors=colour, zorder=3)
            theory(bottom, seconds, time_slope(name, method), colour, -1)
            bottom.lines[-1].set_label(f"{method}, {bottom.lines[-1].get_label()}")
        bottom.set(xlabel="system size Ω", yscale="log", ylim=(1e-3, 1e10))
        marks = [
            Line2D([], [], marker="o", linestyle="", color="gray", markerfacecolor=face, label=label)
            for face, label in [("gray", "run"), ("white", "derived")]
        ]
        bottom.legend(handles=[*bottom.lines, *marks], frameon=False, loc="upper left", fontsize="small")
    axes[0, 0].set_ylabel("Var(X − Z) / Ω²")
    axes[1, 0].set_ylabel(f"CPU seconds to tolerance $Ω^{{-{DELTA}}}$ on X/Ω")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[2] / "docs" / "images" / "paper.png")
    parser.add_argument("--effort", type=float, default=1.0, help="scales the numbers of paths and the longest run")
    options = parser.parse_args()
    compile_loops()
    results = {name: [measure(name, omega, options.effort) for omega in SIZES] for name in MODELS}
    options.output.parent.mkdir(parents=True, exist_ok=True)
    draw(results).savefig(options.output, dpi=90)
    print(table(results))


if __name__ == "__main__":
    main()
