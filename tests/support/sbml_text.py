"""Small SBML models for tests, written with libSBML from a few lines each."""

import tempfile
from pathlib import Path

import libsbml
import numpy as np

from sbml_ptdl import ExactSolver, PDMPSolver, load_sbml
from sbml_ptdl.network.dynamics import flatten
from sbml_ptdl.plugin.models.convert import to_network


def document(
    species=None, parameters=None, reactions=None, *, compartments=None, concentrations=(), level=(3, 2), **more
):
    """Species are amounts in the first compartment, unless among ``concentrations``.

    A reaction is ("2 A + B -> C", law) or, if reversible, has "<->"; local parameters may follow as a dict.
    ``more`` has dicts of ``functions``, ``initial`` assignments, ``rules``, ``rate_rules`` and
    ``events``, which are (trigger, {target: value}); and a list of ``boundary`` species.
    """
    result = libsbml.SBMLDocument(*level)
    model = result.createModel()
    model.setId("test")
    moving = {*more.get("rules", ()), *more.get("rate_rules", ())}
    moving |= {target for _, assignments in more.get("events", {}).values() for target in assignments}
    for name, size in (compartments or {"cell": 1}).items():
        _set(model.createCompartment(), Id=name, Size=size, Constant=name not in moving)
    for name, value in (species or {}).items():
        _set(
            model.createSpecies(),
            Id=name,
            Compartment=model.getCompartment(0).getId(),
            HasOnlySubstanceUnits=name not in concentrations,
            BoundaryCondition=name in more.get("boundary", ()),
            Constant=False,
            **{"InitialConcentration" if name in concentrations else "InitialAmount": value},
        )
    for name, value in (parameters or {}).items():
        _set(model.createParameter(), Id=name, Value=value, Constant=name not in moving)

    def math(text):
        return libsbml.parseL3FormulaWithModel(text.replace("TIME", "time"), None if "TIME" in text else model)

    for name, text in more.get("functions", {}).items():
        _set(model.createFunctionDefinition(), Id=name, Math=math(text))
    for name, (equation, law, *local) in (reactions or {}).items():
        reaction = _set(model.createReaction(), Id=name, Reversible="<->" in equation, Fast=False)
        sides = equation.replace("<->", "->").split("->")
        for create, side in zip((reaction.createReactant, reaction.createProduct), sides, strict=True):
            for *size, one in (term.split() for term in side.split("+") if term.strip()):
                named = size and size[0].isidentifier()
                reference = _set(create(), Species=one, Id=size[0] if named else None)
                _set(reference, Stoichiometry=float(size[0]) if size and not named else 1.0)
                reference.setConstant(not named or size[0] not in moving)
        kinetics = _set(reaction.createKineticLaw(), Math=math(law))
        for key, value in (local[0] if local else {}).items():
            _set(kinetics.createLocalParameter() if level[0] == 3 else kinetics.createParameter(), Id=key, Value=value)
    for name, text in more.get("initial", {}).items():
        _set(model.createInitialAssignment(), Symbol=name, Math=math(text))
    for key, create in (("rules", model.createAssignmentRule), ("rate_rules", model.createRateRule)):
        for name, text in more.get(key, {}).items():
            _set(create(), Variable=name, Math=math(text))
    for name, (trigger, assignments) in more.get("events", {}).items():
        event = _set(model.createEvent(), Id=name, UseValuesFromTriggerTime=True)
        _set(event.createTrigger(), Math=math(trigger), InitialValue=True, Persistent=True)
        for target, text in assignments.items():
            _set(event.createEventAssignment(), Variable=target, Math=math(text))
    return result


def _set(element, **values):
    for key, value in values.items():
        if value is not None:
            getattr(element, f"set{key}")(value)
    return element


def text(*args, **options):
    return libsbml.writeSBMLToString(document(*args, **options))


def rates(model, time=0.0, **state):
    """Each reaction's rate, in the initial state but for ``state``."""
    dynamics = flatten(to_network(model))
    values = np.array(
        [state.get(name, value) for name, value in zip(dynamics.variables, dynamics.initial, strict=True)]
    )
    found = dynamics.evaluate([reaction.rate for reaction in dynamics.reactions], values.astype(float), time)
    return {reaction.name: float(rate) for reaction, rate in zip(dynamics.reactions, found, strict=True)}


def changes(model):
    return {reaction.name: dict(reaction.changes) for reaction in flatten(to_network(model)).reactions}


def amounts(model, variables=None):
    return {species.name: species.initial for species in to_network(model, variables).species}


def load(content, **options):
    """The model in XML, bytes or a libSBML document."""
    content = content if isinstance(content, str | bytes) else libsbml.writeSBMLToString(content)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.xml")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_sbml(path, **options)


def run(model, times, solver=ExactSolver, paths=1, seed=1, **options):
    """Each column of the results, indexed (path, time)."""
    model.timespan(np.array(times, float))
    results = solver(model=model, workers=1).run(number_of_trajectories=paths, seed=seed, **options)
    return {name: np.array([path[name] for path in results]) for name in results[0]}


def solve(content, times, **options):
    """Each species of the file as an ODE."""
    return {name: rows[0] for name, rows in run(load(content, abundant="all", **options), times, PDMPSolver).items()}
