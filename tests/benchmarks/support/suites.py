"""What the runners of the outside suites share."""

import contextlib
import csv
import logging
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tests.support.shared import SHARED

SUITES = SHARED / "suites"


def unpack(archive, folder, wanted=lambda name: True):
    with tarfile.open(SUITES / archive) as tar:
        tar.extractall(folder, (member for member in tar if wanted(member.name)), filter="data")
    return Path(folder)


@contextlib.contextmanager
def suite_folder(archive, given):
    """The ``given`` folder, or else a temporary one with the ``archive`` in it. Warnings are not shown meanwhile."""
    logging.getLogger("sbml_ptdl").setLevel(logging.ERROR)
    if given:
        yield Path(given)
        return
    if not (SUITES / archive).is_file():
        raise SystemExit(f"{SUITES / archive} is absent. Give --folder, with the suite unpacked in it.")
    with tempfile.TemporaryDirectory() as folder:
        yield unpack(archive, folder)


def case_folders(root, kind, chosen):
    return [case for case in sorted((root / kind).glob("[0-9]*")) if not chosen or int(case.name) in chosen]


def settings(case):
    lines = (line.partition(":") for line in (case / f"{case.name}-settings.txt").read_text().splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def listed(text):
    return [word.strip() for word in text.split(",") if word.strip()]


def expected(case):
    """The headings and columns of the case's results. Time comes first, and a variable may share its heading."""
    with (case / f"{case.name}-results.csv").open() as stream:
        headings, *rows = (row for row in csv.reader(stream) if row)
    return [heading.strip() for heading in headings], np.array(rows, dtype=float).T


def output_times(options):
    start = float(options["start"])
    return np.linspace(start, start + float(options["duration"]), int(options["steps"]) + 1)


def simulate(solver, model, times, **options):
    """The solver's own ``run`` raises our errors as they are, where ``Model.run`` wraps them."""
    model.timespan(times)
    return solver(model=model, workers=1).run(**options)
