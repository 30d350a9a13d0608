"""A checkpoint's plan. Format 2 lacks its notes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import packed, unpacked
from ...kernels.flow.tolerances import COARSE, TIGHT
from ...kernels.simulator import Simulator
from ...values.piecewise_cubic import PiecewiseCubic
from ...values.schedule import Schedule
from ..methods.coupled import LimitPath
from ..methods.dynkin import Dynkin
from ..methods.interface import Plan
from ..methods.solved import Solved
from ..questions.question import Question
from ..sampling.sampler import Control, Sampler
from ..sampling.splitting import Splitting
from .schema import learned_function
from .splitting import SPLITTING, read_splitting

Json = dict[str, Any]


def write_plan(plan: Plan) -> Json:
    sampler, simulator = plan.sampler, plan.sampler.source
    assert isinstance(simulator, Simulator)
    is_binned = sampler.schedule.widths.any() or sampler.schedule.has_edges
    return {
        "method": plan.method,
        "abundant": sorted(simulator.dynamics.abundant) if simulator.pdmp else None,
        "bin_edges": packed(np.unique(sampler.schedule.times)) if is_binned else None,
        "controls": [control.stored() for control in sampler.controls],
        "beta": packed(plan.beta),
        "variance": packed(plan.variance),
        "work": float(plan.work),
        "notes": list(plan.notes),
        "least_batch": sampler.width,
        "splitting": SPLITTING.write(sampler) if isinstance(sampler, Splitting) else None,
    }


def read_plan(stored: Json, question: Question, seed: int, poll: Callable[[], None]) -> Plan:
    controls, outputs = stored["controls"], question.outputs
    if stored["splitting"]:
        sampler: Sampler = read_splitting(stored["splitting"], question, seed)
    elif controls and controls[0]["kind"] == "learned":
        from ..methods.learning.control import sampler_for

        function = learned_function(controls[0]["value_function"], question)
        sampler = sampler_for(function, unpacked(stored["bin_edges"], -1), question, seed)
    else:
        sampler = _read_sampler(stored, question, seed, poll)
    beta, variance = unpacked(stored["beta"], outputs, len(controls)), unpacked(stored["variance"], outputs)
    return Plan(stored["method"], sampler, beta, variance, stored["work"], tuple(stored.get("notes", ())))


def _read_sampler(stored: Json, question: Question, seed: int, poll: Callable[[], None]) -> Sampler:
    abundant, edges, outputs, times = stored["abundant"], stored["bin_edges"], question.outputs, question.times
    accuracy = COARSE if any("reach" in control for control in stored["controls"]) else TIGHT
    dynamics = question.dynamics if abundant is None else question.dynamics.with_abundant(abundant)
    simulator = Simulator(dynamics, "exact") if abundant is None else Simulator(dynamics, "coupled", accuracy=accuracy)

    def limit_path(each: Json) -> Control:
        arrays = (unpacked(each[key], outputs) for key in ("centre", "reach") if key in each)
        return LimitPath(simulator.dynamics, question, *arrays)

    def martingale(each: Json) -> Control:
        from ...values.grid.function import GridValue  # SciPy's sparse solvers are slow to import

        kinds: Json = {"piecewise cubic": PiecewiseCubic, "grid": GridValue}
        function = each["value_function"]
        return Dynkin(kinds[function["kind"]].restored(function, simulator, question.observables, times, poll))

    readers: Json = {"limit path": limit_path, "coarse limit path": limit_path, "martingale": martingale}
    readers["solved"] = lambda each: Solved(question, unpacked(each["chances"], outputs))
    controls = [readers[each["kind"]](each) for each in stored["controls"]]
    schedule = Schedule.only(times) if edges is None else Schedule.binned(times, unpacked(edges, -1))
    return Sampler(simulator, question, schedule, seed, controls, stored["least_batch"])
