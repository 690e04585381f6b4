"""The simulators. Internal: reach them through `gym.make` and `gym.make_vec`."""
