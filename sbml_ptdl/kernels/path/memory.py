"""The memory of one path."""

import numpy as np

from ..layout import Job, PathState, System
from ..mechanism import Mechanism


def new_path_state(job: Job, mechanism: Mechanism, system: System, queue_capacity: int = 0) -> PathState:
    m = system.size + 2
    process = PathState(
        job=job,
        system=system,
        x=np.zeros(m + max(1, *mechanism.draw_counts)),  # a jump's table adds its spare zeros to the first draw
        generator=np.zeros(4),
        dice=np.zeros(4),
        evaluations=np.zeros(len(mechanism.draw_counts)),
        draws=np.zeros(8),
        rates=np.zeros(len(mechanism.channels.all)),
        scratch=np.zeros(max(m, *map(len, mechanism.event_groups))),
        running=np.zeros(max(system.integral_count, system.peak_count)),
        probe=np.zeros(m),
        was_true=np.zeros(system.event_count),
        queue=np.zeros((queue_capacity + 1) * system.entry_size),
        queue_capacity=queue_capacity,
        peak=np.zeros(m),
        stages=np.zeros(9 * m),
        end=np.zeros(m),
        dense=np.zeros(4 * m),
        sides=np.zeros(3 * system.switch_count + system.phase_count),
        box=np.zeros(4 * (system.size + 1)),
    )
    if system.has_factors:
        process.slopes = np.zeros(system.factors.slope_count)
        process.factored_at = np.zeros(m)
        process.matrix = np.zeros(len(system.factors.column))
    if system.has_heun:
        process.dense = system.heun.blank.copy()
        process.dense_bits = process.dense.view(np.int64)
    return process
