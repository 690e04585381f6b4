"""The functions of `slot`, registered with numba so that kernels can call them.

Kernels import them from here. They are still the same plain functions.
"""

from numba.extending import register_jitable

from aoci_gym.process.slot import (
    context_index,
    draw_outcome,
    first_state,
    is_sent,
    is_stale,
    next_mode,
    play_slot,
    play_slot_with_rng,
    slot_cost,
    transmit,
)

__all__ = [
    "context_index",
    "draw_outcome",
    "first_state",
    "is_sent",
    "is_stale",
    "next_mode",
    "play_slot",
    "play_slot_with_rng",
    "slot_cost",
    "transmit",
]

for _name in __all__:
    # They allocate nothing, so reference counting is off, which lets loops around them vectorise.
    register_jitable(_nrt=False, forceinline=True)(globals()[_name])
