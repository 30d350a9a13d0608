"""How many molecules a unit of substance is, and how many litres a unit of volume."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import libsbml

AVOGADRO = 6.02214076e23
PREFIXES = {"": 1.0, "d": 0.1, "c": 0.01, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
# Each kind of unit as molecules or decimetres, and the power of those that it is. Level 1 has the other spellings.
_COUNTS = {"mole": (AVOGADRO, 1), "avogadro": (AVOGADRO, 1), "item": (1.0, 1)}
_LENGTHS = {"litre": (1.0, 3), "liter": (1.0, 3), "metre": (10.0, 1), "meter": (10.0, 1)}


def _measured(model: Any, unit: str, kinds: Mapping[str, tuple[float, int]]) -> tuple[float | None, float]:
    """The size of ``unit`` and its dimension, if it is made of those ``kinds`` alone."""
    definition = model.getUnitDefinition(unit)
    if definition is None:
        return kinds.get(unit, (None, 0))
    size, dimension = 1.0, 0.0
    for part in definition.getListOfUnits():
        kind, exponent = libsbml.UnitKind_toString(part.getKind()), part.getExponentAsDouble()
        if kind not in kinds and kind != "dimensionless":
            return None, 0
        base, power = kinds.get(kind, (1.0, 0))
        try:
            size *= (part.getMultiplier() * 10.0 ** part.getScale() * base) ** exponent
        except ArithmeticError:
            return None, 0
        dimension += exponent * power
    return size if isinstance(size, float) and 0 < size < math.inf else None, dimension


def molecules_per_unit(model: Any, unit: str) -> float | None:
    """Molecules in one ``unit``, or in the model's unit of substance. None if it is undeclared, or not a count."""
    unit = unit or (model.getSubstanceUnits() if model.getLevel() >= 3 else "substance")
    if unit == "substance" and _is_default(model, unit):
        return AVOGADRO
    size, dimension = _measured(model, unit, _COUNTS)
    return size if dimension >= 1 else None


def litres_per_unit(model: Any, unit: str) -> float | None:
    """Litres in one ``unit``, or in the model's unit of volume. None if it is undeclared, or not a volume."""
    unit = unit or (model.getVolumeUnits() if model.getLevel() >= 3 else "volume")
    if unit == "volume" and _is_default(model, unit):
        return 1.0
    size, dimension = _measured(model, unit, _LENGTHS)
    return size if math.isclose(dimension, 3) else None


def _is_default(model: Any, unit: str) -> bool:
    return model.getLevel() < 3 and model.getUnitDefinition(unit) is None


def has_default_units(model: Any, species: Iterable[Any]) -> bool:
    """Whether these are in moles only because Levels 1 and 2 say so of a file that is silent."""
    return _is_default(model, "substance") and all(each.getSubstanceUnits() in ("", "substance") for each in species)


def concentration_name(molecules: float, litres: float) -> str:
    """That many molecules in that many litres, as "nM" or "item/mL"."""
    value, form = (litres, "item/{}L") if molecules == 1 else (molecules / litres / AVOGADRO, "{}M")
    for prefix, size in PREFIXES.items():
        if prefix not in ("c", "d") and math.isclose(value, size, rel_tol=1e-6):
            return form.format(prefix)
    return f"units of {1 / litres:.6g} item/L" if molecules == 1 else f"units of {value:.6g} M"


def molar_unit(model: Any) -> str | None:
    """A unit of many molecules that the file declares for a species that reactions may change, as in "0.001 mol".

    Level 2's default of moles counts only beside an initial concentration: models in molecules often leave it as it is.
    """
    free = [s for s in model.getListOfSpecies() if not (s.getBoundaryCondition() or s.getConstant())]
    meant = model.getUnitDefinition("substance") or any(species.isSetInitialConcentration() for species in free)
    default = model.getSubstanceUnits() or ("substance" if meant and model.getLevel() < 3 else "")
    for unit in dict.fromkeys(species.getSubstanceUnits() or default for species in free):
        if unit and (size := molecules_per_unit(model, unit) or 1.0) > 1.5:
            return f"{size / AVOGADRO:.3g} mol"
    return None
