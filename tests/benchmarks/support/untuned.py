"""Twenty further curated BioModels in whole counts, on which nothing was tuned.

The time is a power of ten by which a path has fired thousands of times, and the species is the one that varies most.
"""

import tarfile
from pathlib import Path

from tests.benchmarks.support.timing import Case
from tests.support.shared import SHARED

QUESTIONS = {
    33: ("SosInactive", 0.1), 159: ("y", 1e5), 189: ("mdm2syn", 1e6), 399: ("x2", 0.1), 405: ("species_2", 10),
    417: ("Target", 1e3), 420: ("P2", 1e3), 462: ("Nep", 1e9), 474: ("PTP1B", 1), 546: ("s3", 1),
    573: ("V", 1e6), 768: ("T", 1), 777: ("M_Tumor_Cells", 0.1), 837: ("B", 100), 876: ("V_Virus", 1),
    882: ("Zombie", 1e5), 942: ("Cyclin_Cdk1_MPF", 1e4), 957: ("Susceptible", 10),
    969: ("Susceptible_Counties_with_airports", 100), 978: ("Susceptible", 100),
}  # fmt: skip


def untuned_cases(folder):
    """Unpacked into ``folder``."""
    archive, names = SHARED / "suites" / "biomodels.tar.xz", {f"biomodels/BIOMD{n:010d}.xml": n for n in QUESTIONS}
    if not archive.is_file():
        return []
    with tarfile.open(archive) as packed:
        packed.extractall(folder, (member for member in packed if member.name in names), filter="data")
    return [Case(str(n), Path(folder) / name, *QUESTIONS[n]) for name, n in names.items()]
