"""Policies over a range of one parameter. Internal to `aoci sweep` and `aoci paper`."""
