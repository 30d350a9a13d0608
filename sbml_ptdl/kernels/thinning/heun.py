"""The code and the tables of Heun's steps, for one network under one partition."""

from collections.abc import Mapping

import numpy as np

from ..compiler import machine
from ..compiler.structs import Function
from ..layout import Heun, System
from ..mechanism import Mechanism
from .heun_code import HeunCode
from .jump_groups import BLOCK


def heun(mechanism: Mechanism, system: System) -> Heun:
    code, dynamics = HeunCode(mechanism, system), mechanism.dynamics
    jumps = np.full((len(code.groups) + 1, BLOCK), -1)
    for row, group in zip(jumps, code.groups, strict=False):
        row[: len(group.weights)] = list(group.weights)
    changes: list[Mapping[str, float]] = [dynamics.reactions[j].changes if j >= 0 else {} for j in jumps.flat]
    width = max(map(len, changes))
    # A row is filled up with zeros for the number that follows the hazard.
    updates, amounts = np.full((jumps.size, width), system.size + 2), np.zeros((jumps.size, width))
    for position, each in enumerate(changes):
        for k, (name, change) in enumerate(each.items()):
            updates[position, k], amounts[position, k] = dynamics.index[name], change
    return Heun(
        code=Function(code=machine.load(code.ir()), constants=code.module.constants()),
        jumps=jumps,
        fires=not dynamics.peaks and not mechanism.channels.varying_channels,
        width=width,
        updates=updates,
        amounts=amounts,
        blank=code.blank(),
    )
