"""Load a sample of curated BioModels; with --compare, also solve each as an ODE beside libRoadRunner.

python -m tests.benchmarks.biomodels_suite [--folder FOLDER] [--compare] [NUMBER ...]
"""

import argparse
import time
from collections import Counter

import numpy as np

import sbml_ptdl as ptdl
from sbml_ptdl.plugin.convert import to_network

from .suites import suite_folder
from .semantic_suite import SIM

REASONS = ("HTML page", "algebraic rule", "delay()", "fast reaction", "flux balance", "no kinetic law")
TIMES = np.linspace(0, 10, 11)
TOLERANCE = 1e-3  # of the species' largest amount


def peer(file, species):
    import roadrunner

    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(str(file))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-16
    runner.integrator.maximum_num_steps = 1_000_000
    return np.array(runner.simulate(times=TIMES, selections=["time", *species]))[:, 1:]


def compare(file):
    """Whether the amounts "agree" or "differ" up to t = 10, or who could not solve the model, and why."""
    model = ptdl.load_sbml(file, abundant="all")
    species = list(model.listOfSpecies)
    try:
        theirs = peer(file, species)
    except RuntimeError as error:
        return "libRoadRunner fails", str(error)[:100]
    try:
        path = SIM(model, TIMES)
    except ptdl.PTDLError as error:
        return "we fail", str(error)
    for name, wanted in zip(species, theirs.T, strict=True):
        scale = np.max(np.abs(wanted), initial=0, where=np.isfinite(wanted))
        close = np.isclose(path[name], wanted, 0, TOLERANCE * scale + 1e-13, equal_nan=True)
        if not close.all():
            i = np.argmin(close)
            return "differ", f"{name} is {path[name][i]:.6g}, not {wanted[i]:.6g}, at t = {TIMES[i]:g}"
    return "agree", ""


def check(file):
    try:
        network = to_network(ptdl.load_sbml(file))
    except ptdl.PTDLError as error:
        return "refused: " + next((reason for reason in REASONS if reason in str(error)), str(error).partition(": ")[2])
    return "loaded, with a net law that cannot be split" if any(r.obstacle for r in network.reactions) else "loaded"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="holds biomodels/; by default the archive in ../shared is unpacked")
    parser.add_argument("--compare", action="store_true")
    parser.add_argument("numbers", nargs="*", type=int)
    arguments = parser.parse_args()
    outcomes, comparisons, seconds = Counter(), Counter(), []
    with suite_folder("biomodels.tar.xz", arguments.folder) as root:
        for file in sorted(root.glob("biomodels/BIOMD*.xml")):
            if arguments.numbers and int(file.stem[5:]) not in arguments.numbers:
                continue
            start = time.process_time()
            outcomes[outcome := check(file)] += 1
            seconds.append(time.process_time() - start)
            if arguments.compare and outcome.startswith("loaded"):
                verdict, detail = compare(file)
                comparisons[verdict] += 1
                if detail:
                    print(f"{file.name}: {verdict}: {detail}", flush=True)
    for outcome, count in (*sorted(outcomes.items()), *sorted(comparisons.items())):
        print(f"{count:5}  {outcome}")
    loaded = sum(count for outcome, count in outcomes.items() if outcome.startswith("loaded")) / outcomes.total()
    print(f"{loaded:.1%} loaded; median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s")
    return int(loaded < 0.93)


if __name__ == "__main__":
    raise SystemExit(main())
