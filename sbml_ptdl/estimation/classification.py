"""Propose which species are abundant, from pilot paths. Initial values mislead: a protein often starts at zero."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import SimulationError, UnsupportedError
from ..kernels.simulator import Simulator
from ..network.counts import in_counts
from ..network.dynamics import Dynamics
from ..network.formulas.tree import RELATIONS, symbols, walk
from ..network.partition import SLACK
from ..values.schedule import Schedule

ABUNDANT_FROM = 20.0  # molecules, on average over paths and time
_PILOT_PATHS = 16
_LONGEST_PILOT = 5e6  # firings a path; beyond, paths of a PDMP stand in for exact ones


@dataclass(frozen=True)
class Verdict:
    abundant: bool
    scale: float  # the mean amount over paths and time
    reason: str
    delicate: bool = field(default=False, repr=False)  # single molecules of it matter


def _single_molecules_matter(dynamics: Dynamics, states: np.ndarray) -> dict[str, str]:
    """The species that a trigger or a rate compares exactly, or where one molecule is a large part of the threshold."""
    owners = [(f"the trigger of event {e.name}", e.trigger) for e in dynamics.events]
    owners += [(f"the rate of {r.name}", r.rate) for r in dynamics.reactions]
    reacting, reasons = set(dynamics.reacting), {}
    for owner, formula in owners:
        for node in walk([formula]):
            names = [name for name in symbols(node) if name in reacting] if node.op in RELATIONS else []
            for name in names:
                # Change this species alone, across the small counts, and see whether the comparison changes.
                trial = np.repeat(states[None], int(ABUNDANT_FROM), axis=0)
                trial[..., dynamics.index[name]] = np.arange(len(trial))[:, None]
                if node.op in ("eq", "ne") or np.ptp(dynamics.evaluate([node], trial), axis=0).any():
                    reasons[name] = f"single molecules matter in {owner}"
    return reasons


def judge(dynamics: Dynamics, states: np.ndarray, widths: np.ndarray) -> dict[str, Verdict]:
    """A verdict on each species that reactions change, from snapshots (path, time, variable) in bins of ``widths``."""
    scales = np.average(np.abs(states).mean(axis=0), axis=0, weights=widths + 1e-300)
    delicate = _single_molecules_matter(dynamics, states[0, [0, len(widths) // 2, -1]])
    verdicts = {}
    for name in dynamics.reacting:
        scale = float(scales[dynamics.index[name]])
        large = scale >= ABUNDANT_FROM
        reason = f"{scale:.3g} molecules on average, {'at least' if large else 'fewer than'} {ABUNDANT_FROM:g}"
        verdicts[name] = Verdict(large and name not in delicate, scale, delicate.get(name, reason), name in delicate)
    return verdicts


def decided(dynamics: Dynamics, verdicts: dict[str, Verdict]) -> Dynamics:
    """``dynamics`` with its undecided species classed by ``verdicts``."""
    return dynamics.with_abundant(dynamics.abundant | {name for name in dynamics.undecided if verdicts[name].abundant})


def with_few_jumps(dynamics: Dynamics, verdicts: dict[str, Verdict], firings: np.ndarray, most: float) -> Dynamics:
    """As `decided`, but undecided species flow, busiest first, until the reactions left to jump fire ``most`` times.

    A fast species of a few molecules makes the limit dearer than the chain, and its noise averages out anyway.
    """
    limit, movable = decided(dynamics, verdicts), {name for name in dynamics.undecided if not verdicts[name].delicate}
    while True:
        jumps, load = 0.0, dict.fromkeys(sorted(movable - limit.abundant), 0.0)
        for reaction, count in zip(dynamics.reactions, firings, strict=True):
            rare = {*reaction.changes, *reaction.varying} - limit.abundant
            if rare and rare <= movable:
                jumps += count
                load.update((name, load[name] + count) for name in rare)
        if jumps <= most:
            return limit
        limit = limit.with_abundant(limit.abundant | {max(load, key=load.__getitem__)})


def propose(dynamics: Dynamics, t: float, seed: int = 0, cancel: Any = None) -> tuple[dict[str, Verdict], np.ndarray]:
    """Verdicts that ignore the present partition, and each reaction's expected firings in an exact path up to ``t``.

    A model that the exact chain cannot run is judged on its ODE, and every species is abundant.
    """
    schedule = Schedule.binned(np.array([t]), np.linspace(0, t, 33), 1)

    def paths(process: Any, abundant: Any, count: int) -> Any:
        simulator = Simulator(dynamics.with_abundant(abundant), process)
        return simulator.run(schedule.times, seed=seed, paths=range(count), widths=schedule.widths, cancel=cancel)

    def firings(run: Any) -> np.ndarray:
        states = run.pdmp if run.exact is None else run.exact
        rates = np.abs(dynamics.evaluate([reaction.rate for reaction in dynamics.reactions], states, run.times))
        if run.exact is None:
            return (schedule.widths @ rates).mean(axis=0)
        for j, reaction in enumerate(dynamics.reactions):
            for name, change in reaction.changes.items():
                rates[states[..., dynamics.index[name]] + change < -SLACK, j] = 0.0
        shares = (schedule.widths @ np.nan_to_num(rates, posinf=0.0)).mean(axis=0) + 1e-300
        return shares / shares.sum() * run.firings.mean()

    try:
        ode = paths("pdmp", dynamics.reacting, 1)
    except SimulationError:
        ode = None  # the chain may be fine where the ODE is not
    try:
        if ode is None or firings(ode).sum() <= _LONGEST_PILOT:
            run = paths("exact", (), _PILOT_PATHS)
            return judge(dynamics, run.exact, schedule.widths), firings(run)
        first = judge(dynamics, ode.pdmp, schedule.widths)
        rare = {name for name, verdict in first.items() if not verdict.abundant}
        in_counts(dynamics, rare)
        return first, firings(ode)
    except (UnsupportedError, SimulationError) as error:
        if ode is None:
            raise
        reason = f"the exact chain cannot run this model: {str(error).split('. ')[0]}"
        verdicts = judge(dynamics, ode.pdmp, schedule.widths)
        return {name: Verdict(True, verdict.scale, reason) for name, verdict in verdicts.items()}, firings(ode)


def partitioned(dynamics: Dynamics, t: float, cancel: Any = None) -> Dynamics:
    """``dynamics`` with no species left undecided."""
    return decided(dynamics, propose(dynamics, t, cancel=cancel)[0]) if dynamics.undecided else dynamics
