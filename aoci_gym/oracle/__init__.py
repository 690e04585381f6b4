"""Ground truth. Internal: reach it through `aoci_gym.solve`, `evaluate` and `simulate`."""
