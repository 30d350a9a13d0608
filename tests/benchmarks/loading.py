"""The time to load and convert a ring of reversible reactions with local parameters.

python -m tests.benchmarks.loading
"""

import time

from sbml_ptdl.network.dynamics import flatten
from sbml_ptdl.plugin.models.convert import to_network
from tests.support.sbml_text import load, text


def ring(size):
    species = {f"S{i}": 10 for i in range(size)}
    after = [*range(1, size), 0]
    reactions = {f"R{i}": (f"S{i} <-> S{j}", f"cell*(k*S{i} - r*S{j})", {"k": 1, "r": 2}) for i, j in enumerate(after)}
    return text(species, reactions=reactions, concentrations=species)


def main():
    print("reactions  load_sbml  to_network (seconds)")
    for size in (50, 500, 5_000):
        content = ring(size)
        start = time.process_time()
        model = load(content)
        loaded = time.process_time()
        flatten(to_network(model))
        print(f"{len(model.listOfReactions):9,}  {loaded - start:9.2f}  {time.process_time() - loaded:10.2f}")


if __name__ == "__main__":
    main()
