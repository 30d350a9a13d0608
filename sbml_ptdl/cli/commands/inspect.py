"""``sbml-ptdl inspect``: a report on each model."""

import re
import textwrap
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

from ...plugin.curation.inspection import inspect_model
from ...plugin.curation.suspects import Suspect
from ...plugin.curation.time_scales import TimeScales
from ..batch import DEFAULT_TIME, Record, check_options, for_each_file
from ..console import warnings_to
from ..models import load, model_file, model_path
from ..output import check_files

_WIDTH = 110
# What stays on one line, so that it can be pasted.
_OPTION = re.compile(r"system_size='[^']*'|\(--[^)]*\)|ptdl\.\w+\(.*?\)(?=, or )")


def run(options: Namespace) -> int:
    check_options(options)
    check_files({"--output": options.output}, map(model_file, options.models))
    options.json |= Path(options.output or "").suffix.lower() == ".json"

    def work(name: str) -> Record:
        warnings: list[str] = []
        with warnings_to(warnings.append):
            record = asdict(inspect_model(load(name, options), options.time or DEFAULT_TIME, options.timeout))
        remarks = [Suspect.of(text.removeprefix(f"{Path(model_path(name)).name}: ")) for text in warnings]
        return record | {"suspects": [*map(asdict, remarks), *record["suspects"]]}

    return for_each_file(options, work, lambda record: "\n".join(_lines(record, options)) + "\n", options.output)


def _wrapped(label: str, text: str, indent: int = 4) -> str:
    text = _OPTION.sub(lambda option: option[0].replace(" ", "\0"), label + text)
    lines = textwrap.fill(text, _WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _names(label: str, names: list[str], separator: str = ", ") -> str:
    return _wrapped(f"{label} ({len(names)}): ", separator.join(names)) if names else f"{label}: none"


def _table(rows: Iterable[tuple[str, ...]]) -> Iterator[str]:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(row, "<>><<", widths, strict=True)]
        yield "  ".join(cells).rstrip()


def _reading(record: Record) -> Iterator[str]:
    yield _wrapped("Units: ", record["units"])
    size = record["system_size"] or "not given, so one unit of amount is one molecule"
    yield f"System size: {size:{'' if isinstance(size, str) else 'g'}}"
    if record["size_note"]:
        yield _wrapped("    ", record["size_note"])
    yield f"Conventions: {record['conventions']}" + (f"; written by {tool}" if (tool := record["written_by"]) else "")
    yield _names("Split laws", [f"{name} and {reverse}" for name, reverse in record["split"].items()], "; ")
    if record["all_reversible"]:
        yield _names("Laws that fire backwards while negative", list(record["backwards"]))
    if told := record["reversible"]:
        yield _names("Reversible, as given", [f"{name}={str(flag).lower()}" for name, flag in told.items()])


def _labelled(known: str, names: dict[str, str]) -> str:
    return f"{known} ({names[known]})" if known in names else known


def _species(row: Record, names: dict[str, str]) -> tuple[str, ...]:
    scale = "" if row["scale"] is None else f"{row['scale']:.4g}"
    source = "as marked" if row["declared"] else "proposed" if row["kind"] in ("abundant", "rare") else ""
    is_plain = row["reason"].partition(" ")[0][:1].isdigit() or row["reason"].startswith("the exact chain")
    note = "; ".join(filter(None, [source, "" if is_plain else row["reason"]]))  # the rest is shown elsewhere
    return _labelled(row["name"], names), f"{row['initial']:.6g}", scale, row["kind"], note


def _lines(record: Record, options: Namespace) -> Iterator[str]:
    default = "" if options.time else " (the default: give the --time of your study)"
    yield f"{record['file']}: model {record['model']}, up to time {record['time']:g}{default}\n"
    names, species = record["names"], record["species"]
    yield from _table([("Species", "Initial", "Scale", "Class", ""), *(_species(row, names) for row in species)])
    yield ""
    if others := [known for known in names if known in record["parameters"]]:
        yield _names("Named parameters", [_labelled(known, names) for known in others])
    yield from _reading(record)
    if record["flowing"] is not None:
        yield _names("Flowing reactions", [_labelled(known, names) for known in record["flowing"]])
        yield _names("Jumping reactions", [_labelled(known, names) for known in record["jumping"]])
        yield _names("Feedback", record["feedback"], "; ")
        count = record["rare_states"]
        yield _wrapped("Rare states: ", f"{count:,}" if count else f"not counted, as {record['rare_states_note']}")
    yield _names("Conservation laws", record["conservation_laws"], ";  ")
    firings = record["firings"]
    yield "Firings per path: " + ("unknown" if firings is None else f"{firings:{',.0f' if firings < 1e9 else '.2g'}}")
    if scales := record["time_scales"]:
        yield from (_wrapped("", sentence) for sentence in TimeScales.of(scales).sentences())
    if record["assumptions"]:
        yield "\nThe paper's assumptions (estimates are unbiased whether or not they hold):"
        for each in record["assumptions"]:
            verdict = {True: "yes", False: "no", None: "?"}[each["holds"]]
            yield _wrapped(f"  {verdict:3}  ", ": ".join(filter(None, [each["name"], each["detail"]])), 7)
    yield "\nSuspect:" if record["suspects"] else "\nNothing is suspect."
    for suspect in record["suspects"]:
        yield _wrapped("  - ", suspect["problem"])
        yield _wrapped("    Remedy: ", suspect["remedy"])
