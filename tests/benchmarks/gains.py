"""What the controls gain over our own crude estimate: ``python -m tests.benchmarks.gains [--paths N] [MODEL ...]``.

A gain is crude's variance times time over the method's, for the same number of paths on one core. The variance is the
reported standard error squared, so pilots and guards count against it. The time is all of a warm `estimate` call.
"""

import argparse
import csv
import time

import numpy as np

import sbml_ptdl as ptdl
from tests.shared import SHARED

EXAMPLES = {
    "gene_feedback": ("X", 10),
    "gene": ("X", 10),
    "catalyst": ("X1", 10),
    "binding": ("X", 5),
    "gene_dimer": ("D", 1),
    "viral": ("V", 20),
}


def cases(names=()):
    """Name, model, observable, time, and the outside mean with its standard error if there is one."""
    for name, (observable, t) in EXAMPLES.items():
        if name in names or not names:
            yield name, ptdl.load_example(name), observable, t, None
    with open(SHARED / "biomodels" / "index.csv") as index:
        for row in csv.DictReader(index):
            name = str(int(row["file"][5:-4]))
            if name in names or not names or "biomodels" in names:
                outside = row["reference_mean"] and (float(row["reference_mean"]), float(row["reference_stderr"]))
                model = ptdl.load_sbml(SHARED / "biomodels" / row["file"])
                yield f"BioModels {name}", model, row["species"], float(row["time"]), outside or None


def timed(model, observable, t, **options):
    started = time.process_time()
    result = ptdl.estimate(model, observable, t, workers=1, progress=False, **options)
    return result, time.process_time() - started


def figure(number):
    return f"{float(f'{number:.2g}'):,.{0 if number >= 9.95 else 1 if number >= 0.995 else 2}f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="example names, BioModels numbers or 'biomodels'; all by default")
    parser.add_argument("--paths", type=int, default=4000)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("| Model | Control chosen | Crude, s | Ours, s | Variance ratio | Gain | Means differ by, σ |")
    print("|---|---|--:|--:|--:|--:|--:|")
    gains = []
    for name, model, observable, t, _ in cases(options.models):
        timed(model, observable, t / 100, method="dynkin", paths=16, seed=0)  # compiles
        crude, crude_time = timed(model, observable, t, method="crude", paths=options.paths, seed=options.seed + 1)
        ours, our_time = timed(model, observable, t, method=options.method, paths=options.paths, seed=options.seed)
        ratio = (crude.stderr / ours.stderr) ** 2 if ours.control else 1.0  # two crude variances differ by chance only
        gain = ratio * crude_time / our_time
        gains += [gain] * name.startswith("BioModels")
        apart = abs(ours.mean - crude.mean) / np.hypot(ours.stderr, crude.stderr)
        cells = [name, ours.control or "none", f"{crude_time:.2f}", f"{our_time:.2f}", figure(ratio), figure(gain)]
        print(f"| {' | '.join(cells)} | {apart:.1f} |", flush=True)
    if gains:
        print(f"\nBioModels: median gain {figure(np.median(gains))}, least {figure(min(gains))}.")


if __name__ == "__main__":
    main()
