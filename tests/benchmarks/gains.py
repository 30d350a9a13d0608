"""What the controls gain over our own crude estimate: ``python -m tests.benchmarks.gains [--paths N] [MODEL ...]``.

A gain is crude's variance times time over the method's, for the same number of paths on one core. The variance is the
reported standard error squared, so pilots and guards count against it. The time is all of a warm `estimate` call.
"""

import argparse

import numpy as np

import sbml_ptdl as ptdl
from tests.benchmarks.timing import Case, chosen, compile_loops, published_cases, timed
from tests.support.shared import ROOT

EXAMPLES = {
    "gene_feedback": ("X", 10),
    "gene": ("X", 10),
    "catalyst": ("X1", 10),
    "binding": ("X", 5),
    "gene_dimer": ("D", 1),
    "viral": ("V", 20),
}


def cases(names):
    examples = [Case(name, ROOT / "sbml_models" / f"{name}.xml", *question) for name, question in EXAMPLES.items()]
    published = published_cases()
    return chosen(examples + published, names + [case.name for case in published if "biomodels" in names])


def run(model, case, t, **options):
    return timed(ptdl.estimate, model, case.species, t, workers=1, progress=False, **options)


def figure(number):
    return f"{float(f'{number:.2g}'):,.{0 if number >= 9.95 else 1 if number >= 0.995 else 2}f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="example names, BioModels numbers or 'biomodels'; all by default")
    parser.add_argument("--paths", type=int, default=4000)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    compile_loops()
    print("| Model | Control chosen | Crude, s | Ours, s | Variance ratio | Gain | Means differ by, σ |")
    print("|---|---|--:|--:|--:|--:|--:|")
    gains = []
    for case in cases(options.models):
        model, t, published = case.model(), case.time, case.name.isdigit()
        run(model, case, t / 100, method="dynkin", paths=16, seed=0)  # compiles
        crude, crude_time = run(model, case, t, method="crude", paths=options.paths, seed=options.seed + 1)
        ours, our_time = run(model, case, t, method=options.method, paths=options.paths, seed=options.seed)
        ratio = (crude.stderr / ours.stderr) ** 2 if ours.control else 1.0  # two crude variances differ by chance only
        gain = ratio * crude_time / our_time
        gains += [gain] * published
        apart = abs(ours.mean - crude.mean) / np.hypot(ours.stderr, crude.stderr)
        name = "BioModels " * published + case.name
        cells = [name, ours.control or "none", f"{crude_time:.2f}", f"{our_time:.2f}", figure(ratio), figure(gain)]
        print(f"| {' | '.join(cells)} | {apart:.1f} |", flush=True)
    if gains:
        print(f"\nBioModels: median gain {figure(np.median(gains))}, least {figure(min(gains))}.")


if __name__ == "__main__":
    main()
