"""The slot rule for numba. Kernels import it from here, which makes it callable from them."""

from numba.extending import register_jitable

from aoci_gym.process.slot import (
    context,
    draw,
    first_state,
    is_stale,
    next_mode,
    play_at_random,
    play_slot,
    sends,
    slot_cost,
    transmit,
)

__all__ = [
    "context",
    "draw",
    "first_state",
    "is_stale",
    "next_mode",
    "play_at_random",
    "play_slot",
    "sends",
    "slot_cost",
    "transmit",
]

for _name in __all__:
    # They allocate nothing. Without reference counting, loops around them can vectorise.
    register_jitable(_nrt=False, forceinline=True)(globals()[_name])
