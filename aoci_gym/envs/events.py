"""What can happen in a sensor's slot, and how text and figures mark it."""

from typing import NamedTuple

from aoci_gym._util.colours import GREEN, GREY, ORANGE, VERMILION


class SlotEvent(NamedTuple):
    """An event's name, its character in text, and its Matplotlib marker and colour."""

    name: str
    letter: str
    marker: str
    colour: str


IDLE = SlotEvent("idle", ".", "", GREY)
LOST = SlotEvent("lost", "x", "x", VERMILION)
UNCHANGED = SlotEvent("delivered, same content", "=", "o", ORANGE)
CHANGED = SlotEvent("delivered, changed", "!", "*", GREEN)
# Either of the last two, for a figure that shows the content itself.
DELIVERED = SlotEvent("delivered", "o", "o", GREEN)

UPDATE_EVENTS = (LOST, UNCHANGED, CHANGED)


def event_of(sent: bool, delivered: bool, changed: bool) -> SlotEvent:
    """Returns the event that a step's `info` describes."""
    if not sent:
        return IDLE
    if not delivered:
        return LOST
    return CHANGED if changed else UNCHANGED
