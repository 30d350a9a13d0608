"""Change initial values in a file's own text, so that the rest of it stays as it is."""

from collections.abc import Mapping

from ..files.markup import Edit, identity
from ..reader import Reading


def value_edits(reading: Reading, values: Mapping[str, float]) -> list[Edit]:
    """The edits that set ``values``. A name that only a submodel has is passed over."""
    markup = reading.markup
    model = markup.root.find("model")[0]
    size = "volume" if markup.root.attributes["level"] == "1" else "size"
    places = {identity(e): (e, size) for e in model.find("listOfCompartments", "*")}
    places |= {identity(e): (e, "initialAmount") for e in model.find("listOfSpecies", "*")}
    places |= {identity(e): (e, "value") for e in model.find("listOfParameters", "*")}
    promoted = {origin: name for name, origin in reading.local_names.items()}
    for reaction in model.find("listOfReactions", "reaction"):
        references = reaction.find("*", "speciesReference")
        places |= {e.attributes["id"]: (e, "stoichiometry") for e in references if "id" in e.attributes}
        for local in reaction.find("kineticLaw", "*", "*"):
            places[promoted.get((identity(reaction), identity(local)), "")] = local, "value"

    edits = []
    for name in values.keys() & places.keys():
        element, attribute = places[name]
        text = repr(values[name] / reading.scales.get(name, 1.0)).removesuffix(".0")
        edits.append(markup.setting(element, attribute, text, instead_of="initialConcentration"))
    for listed in model.find("listOfInitialAssignments"):
        assignments = listed.find("initialAssignment")
        overridden = [e for e in assignments if e.attributes.get("symbol") in values]
        if overridden:
            edits += map(markup.removal, overridden if len(overridden) < len(assignments) else [listed])
    return edits
