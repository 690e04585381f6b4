"""The arrays of the decision process, and the rule of one slot. Internal."""
