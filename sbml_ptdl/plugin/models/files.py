"""Load and save SBML."""

import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import gillespy2

from ..._errors import ModelError, OptionError, PTDLError, not_a_species, suggestion
from ..._files import write_atomically
from ...network.blueprint import Blueprint
from ...network.build import build, initial_amounts, initial_values, without_rate_symbols
from ...network.dynamics import flatten
from ...network.formulas.tree import symbols
from ...sbml.annotation import checked_system_size
from ...sbml.container import Source, read_file
from ...sbml.reader import Reading, read_sbml
from ...sbml.scope import some
from .building import to_model
from .saving import file_content, keep_file

log = logging.getLogger("sbml_ptdl")


def load_sbml(
    path: str | os.PathLike[str],
    *,
    abundant: Iterable[str] | str | None = None,
    parameters: Mapping[str, float] | None = None,
    system_size: float | str | None = None,
) -> gillespy2.Model:
    """Read an SBML file, plain, gzipped or in a COMBINE archive, as a model in molecule counts with its ids as names.

    ``abundant`` names the abundant species, or is ``"all"``; every other species is then rare. Without it, the file's
    annotation holds. ``parameters`` overrides parameters, compartment sizes and initial amounts (in molecules) before
    initial assignments are evaluated; the local parameter ``k`` of reaction ``R`` is ``R_k``. ``system_size`` is the
    number of molecules in one unit of substance, or ``"avogadro"`` to take it from the file's units.
    """
    file = _path(path)
    size = None if system_size is None else checked_system_size(system_size)
    try:
        content = read_file(file)
        reading = read_sbml(Source.unpack(content, file.parent), size)
        blueprint = reading.blueprint.with_values(parameters, "parameters")
        if abundant is not None:
            blueprint = replace(blueprint, partition=_partition(blueprint, abundant))
        remarks = [*reading.remarks, *_unset_values(reading, blueprint, parameters or {})]
        flatten(build(blueprint))  # so that a contradiction is reported now, with the file's name
        model = to_model(blueprint)
    except PTDLError as error:
        raise type(error)(f"{file}: {error}") from None
    for remark in (*remarks, *_rounding(blueprint)):
        log.warning("%s: %s", file.name, remark)
    keep_file(model, content)
    return model


def save_sbml(model: gillespy2.Model, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write ``model`` and its partition as SBML, atomically; gzipped if ``path`` ends in ``.gz``.

    A loaded model is written as the file that it came from, with only the annotation and any edited values changed.
    After other edits, and for a model built in GillesPy2, the file is new, in Level 3 Version 2.
    """
    file = _path(path)
    try:
        if file.is_dir():
            raise OptionError(f"{file} is a folder. Name a file in it.")
        if os.path.lexists(file) and not overwrite:
            raise OptionError(f"{file} exists. Choose another name, or replace it with overwrite=True (--overwrite).")
        write_atomically(file, file_content(model, file))
    except OSError as error:
        raise OptionError(f"{file} cannot be written: {error.strerror or error}.") from None


def example_names() -> list[str]:
    return sorted(path.stem for path in _examples().glob("*.xml"))


def example_path(name: str) -> Path:
    names = example_names()
    if (stem := str(name).removesuffix(".xml")) not in names:
        raise OptionError(f"There is no example {name!r}. {suggestion(stem, names)}")
    return _examples() / f"{stem}.xml"


def load_example(name: str, **options: Any) -> gillespy2.Model:
    """One of the models that come with the package, such as ``"gene_feedback"``. The options are `load_sbml`'s."""
    return load_sbml(example_path(name), **options)


def _examples() -> Path:
    package = Path(__file__).resolve().parents[2]
    return package / "sbml_models" if (package / "sbml_models").is_dir() else package.parent / "sbml_models"


def _path(path: Any) -> Path:
    if not isinstance(path, str | bytes | os.PathLike):
        raise OptionError(f"The path must be a file name, not {path!r:.80}.")
    name = os.fsdecode(path)
    if not name or "\0" in name or name.lstrip().startswith("<"):
        raise OptionError(f"The path must be a file name, not {name!r:.40}.")
    if name.lower().startswith(("http://", "https://", "ftp://")):
        raise OptionError(f"{name} is a URL, and nothing is fetched. Download the file and give its path.")
    return Path(os.path.expanduser(name))


def _partition(blueprint: Blueprint, abundant: Any) -> dict[str, bool]:
    if isinstance(abundant, str) and abundant == "all":
        return dict.fromkeys(blueprint.species, True)
    given = abundant if isinstance(abundant, Iterable) and not isinstance(abundant, str) else [abundant]
    partition = dict.fromkeys(blueprint.species, False)
    for each in given:
        name = getattr(each, "name", each)
        if not isinstance(name, str) or name not in partition:
            raise OptionError(not_a_species(name, blueprint.species))
        partition[name] = True
    return partition


def _unset_values(reading: Reading, blueprint: Blueprint, given: Mapping[str, float]) -> list[str]:
    """Refuse a parameter that is needed and has no value, and describe the defaults of the rest."""
    unset = {name: kind for name, kind in reading.unset.items() if name not in given}
    needed = {*symbols(*blueprint.formulas), *blueprint.rate_rules, *blueprint.species} if unset else set()
    missing = {kind: [n for n in unset if unset[n] == kind and n in needed] for kind in set(unset.values())}
    if names := missing.get("parameter"):
        raise ModelError(f"The file gives no value for {some(names)}. Set one there, or through parameters (--set).")
    defaults = {"species": "initial amount for {}: taking 0", "compartment": "size for {}: taking 1"}
    return [f"The file gives no {text.format(some(missing[k]))}." for k, text in defaults.items() if missing.get(k)]


def _rounding(blueprint: Blueprint) -> list[str]:
    """A remark if whole molecules are more than 1% from the file's amounts."""
    if blueprint.system_size is None:
        return []
    values = initial_values(without_rate_symbols(blueprint))
    amounts = initial_amounts(blueprint, values)
    far = [
        f"{n} from {values[n]:.3g} to {x:g}" for n, x in amounts.items() if abs(x - values[n]) > 0.01 * abs(values[n])
    ]
    return [f"Whole molecules change {some(far)}. A larger system_size changes them less."] if far else []
