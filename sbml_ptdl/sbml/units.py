"""How many molecules a unit of substance is."""

from typing import Any

import libsbml

AVOGADRO = 6.02214076e23
_MOLECULES = {"mole": AVOGADRO, "avogadro": AVOGADRO, "item": 1.0}


def molecules_per_unit(model: Any, unit: str) -> float | None:
    """Molecules in one ``unit``, or in the model's unit of substance. None if it is undeclared, or not a count."""
    unit = unit or (model.getSubstanceUnits() if model.getLevel() >= 3 else "substance")
    definition = model.getUnitDefinition(unit)
    if definition is None:
        return AVOGADRO if unit == "substance" and model.getLevel() < 3 else _MOLECULES.get(unit)
    size, counts = 1.0, 0.0
    for part in definition.getListOfUnits():
        kind, exponent = libsbml.UnitKind_toString(part.getKind()), part.getExponentAsDouble()
        if kind not in _MOLECULES and kind != "dimensionless":
            return None
        try:
            size *= (part.getMultiplier() * 10.0 ** part.getScale() * _MOLECULES.get(kind, 1.0)) ** exponent
        except ArithmeticError:
            return None
        counts += exponent * (kind in _MOLECULES)
    return size if counts >= 1 and isinstance(size, float) and 0 < size < float("inf") else None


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
