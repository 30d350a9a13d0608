"""Turn a loop's status into an error that says what happened and what to do."""

import numpy as np

from .._errors import PTDLError, SimulationError, UnsupportedError
from ..network.formulas.tree import symbols
from . import layout
from .layout import Job
from .system import Mechanism

_SMALLER = (
    "If the model is in other units than molecules, give a smaller system_size (--system-size). Otherwise shorten the "
    "time, or use PDMPSolver with the large species abundant."
)


def _describe(names: list[str], values: dict[str, float]) -> str:
    shown = ", ".join(f"{name} = {values[name]:g}" for name in names[:8])
    return f", with {shown}{', ...' if len(names) > 8 else ''}" if names else ""


def _bad_rate(mechanism: Mechanism, job: Job, state: np.ndarray, time: float) -> PTDLError:
    dynamics, channels = mechanism.dynamics, mechanism.channels.all
    values = {**dynamics.constants, **dict(zip(dynamics.variables, state, strict=True))}
    rates = dynamics.evaluate([channel.formula for channel in channels], state, time)
    jumps = np.array([c < len(mechanism.jumping) and mechanism.jumping[c] for c in range(len(channels))])
    lacking = np.array([any(values[s] + change < 0 for s, change in c.changes.items()) for c in channels])
    bad = np.flatnonzero((~np.isfinite(rates) & ~(jumps & lacking)) | (jumps & (rates < -job.negligible)))
    c = job.culprit if job.culprit >= 0 else bad[0] if len(bad) else int(np.argmax(rates))
    where = f"at time {time:g}{_describe(symbols(channels[c].formula), values)}"
    if np.isfinite(rates[c]) and rates[c] < 0:
        return SimulationError(
            f"The rate of {channels[c].label} is negative ({rates[c]:g}) {where}. A reaction cannot fire backwards: "
            "write a net rate as two reactions, bound the rate with max(0, ...), or make every species that it changes "
            "abundant and use PDMPSolver."
        )
    value = "NaN, not a number," if np.isnan(rates[c]) else "infinite"
    return SimulationError(
        f"The rate of {channels[c].label} is {value} {where}. Look in its formula for a division by zero, a root or "
        "logarithm of a negative number, or a value that is not set."
    )


def explain(mechanism: Mechanism, job: Job) -> PTDLError:
    dynamics = mechanism.dynamics
    state, time = job.failed_state[:-1], job.failed_state[-1]
    if job.status == layout.BAD_RATE:
        return _bad_rate(mechanism, job, state, time)
    if job.status in (layout.CASCADE, layout.QUEUE_FULL):
        return SimulationError(
            f"Event {dynamics.events[job.culprit].name!r} is part of an endless cascade at time {time:g}: events keep "
            "triggering each other while time stands still. Change a trigger or add a delay."
        )
    if job.status == layout.BAD_DELAY:
        name = dynamics.events[job.culprit].name
        return SimulationError(f"The delay of event {name!r} is negative or not a number at time {time:g}. Correct it.")
    if job.status == layout.TOO_LARGE:
        name = dynamics.variables[job.culprit]
        return UnsupportedError(f"{name} passes 2^53 molecules, too many to count one by one. {_SMALLER}")
    largest = [dynamics.variables[i] for i in np.argsort(-np.abs(state))[:3]]
    where = f"at time {time:g}{_describe(largest, dict(zip(dynamics.variables, state, strict=True)))}"
    if job.status == layout.TOO_FAST:
        return UnsupportedError(
            f"One path would take more than {job.most_firings:.0e} firings: it is {where}. {_SMALLER}"
        )
    return SimulationError(
        f"The integration cannot go on {where}. The solution grows without bound there, leaves the domain of a rate, "
        "or switches endlessly between the branches of a piecewise rate. Check the model, or stop earlier."
    )


def blocked_warning(mechanism: Mechanism, reaction: int) -> str:
    return (
        f"Reaction {mechanism.dynamics.reactions[reaction].name!r} had a positive rate while too few molecules were "
        "left for it. It was held back there (the availability rule), so no count went below zero."
    )
