"""The slot rule for numba. Kernels import it from here, which makes it callable from them."""

from numba.extending import register_jitable

from aoci_gym.process.slot import draw, first_state, play_slot, slot_cost, transmit

__all__ = ["draw", "first_state", "play_slot", "slot_cost", "transmit"]

for _function in (draw, first_state, play_slot, slot_cost, transmit):
    # They allocate nothing. Without reference counting, loops around them can vectorise.
    register_jitable(_nrt=False, forceinline=True)(_function)
