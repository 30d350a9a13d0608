"""The limit's peers: hybrid simulators, each given the same partition.

A set-up takes a case and a final time, and gives ``run(count)``: the case's species at that time, on ``count`` paths.
"""

import os
import sys

import numpy as np

from sbml_ptdl.estimation.classification import partitioned
from sbml_ptdl.network.partition import flows
from tests.benchmarks.support.rivals import Unable, _plain_network, _text


def tau_hybrid(case, time):
    import gillespy2

    # The solver finds SCons only on the path.
    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    dynamics, names = _plain_network(case)
    abundant, model = partitioned(dynamics, time).abundant, gillespy2.Model(name="peer")
    for name, amount in zip(dynamics.variables, dynamics.initial, strict=True):
        mode = "continuous" if name in abundant else "discrete"
        model.add_species(gillespy2.Species(names[name], round(amount), mode=mode))
    real = {name: f"(1.0 * {neutral})" for name, neutral in names.items()}
    for j, reaction in enumerate(dynamics.reactions):
        sides = [{names[n]: int(sign * c) for n, c in reaction.changes.items() if sign * c > 0} for sign in (-1, 1)]
        rate = _text(reaction.rate, dynamics, real)
        model.add_reaction(gillespy2.Reaction(f"r{j}", *sides, propensity_function=rate, ode_propensity_function=rate))
    model.timespan(np.linspace(0.0, time, 101))  # it bounds its leaps by the spacing
    solver, seeds = gillespy2.TauHybridCSolver(model=model), iter(range(1, 1000))

    def run(count):
        try:
            return [
                path[names[case.species]][-1] for path in solver.run(number_of_trajectories=count, seed=next(seeds))
            ]
        except gillespy2.core.gillespyError.ExecutionError as error:
            if "code: -9" in str(error):  # ended by the limit on processor time
                raise Unable("no answer") from None
            raise

    return run


def copasi_hybrid(case, time):
    """COPASI's Hybrid (RK-45), which takes a list of the reactions that flow. Amounts are taken as particles."""
    import COPASI

    limit, data = partitioned(case.dynamics(), time), COPASI.CRootContainer.addDatamodel()
    if not data.importSBML(str(case.file)):
        raise Unable("not read")
    model, task = data.getModel(), data.getTask("Time-Course")
    model.setModelType(COPASI.CModel.ModelType_stochastic)
    model.setQuantityUnit("#", COPASI.CCore.Framework_Concentration)
    for reaction in model.getReactions():
        if reaction.isReversible():
            raise Unable("reversible laws")
    model.compileIfNecessary()
    model.updateInitialValues(COPASI.CCore.Framework_Concentration)
    task.setMethodType(COPASI.CTaskEnum.Method_hybridODE45)
    task.getProblem().setDuration(time)
    task.getProblem().setStepNumber(1)
    method = task.getMethod()
    method.getParameter("Max Internal Steps").setUIntValue(2**31 - 1)
    method.getParameter("Partitioning Strategy").setStringValue("User specified Partition")
    listed, flowing = method.getGroup("Deterministic Reactions"), {r.name for r in limit.reactions if flows(limit, r)}
    for reaction in model.getReactions():
        if reaction.getSBMLId() in flowing:
            listed.addParameter("Reaction", COPASI.CCopasiParameter.Type_CN)
            listed.getParameter(listed.size() - 1).setCNValue(reaction.getCN())
    (species,) = (each for each in model.getMetabolites() if each.getSBMLId() == case.species)

    def path():
        if not task.process(True):
            raise RuntimeError(task.getProcessError())
        return species.getValue()

    return lambda count: [path() for _ in range(count)]


HYBRIDS = {"TauHybridCSolver": tau_hybrid, "COPASI": copasi_hybrid}
