"""The reaction class that models stored as JSON name by this module, which therefore cannot move."""

from typing import Any

import gillespy2


class GeneralReaction(gillespy2.Reaction):
    """A reaction with a stoichiometry that is fractional, negative or a formula.

    GillesPy2's own solvers refuse it, rightly, but it can be read back from JSON.
    """

    @classmethod
    def from_json(cls, json_object: dict[str, Any]) -> "GeneralReaction":
        sides = {
            side: {entry["key"]: entry["value"] for entry in json_object[side]} for side in ("reactants", "products")
        }
        return cls.from_dict(json_object | sides)
