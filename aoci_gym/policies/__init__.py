"""Policies as tables, their file format, and the baselines."""

from aoci_gym.policies.baselines import periodic, sample_at_change, threshold, zero_wait
from aoci_gym.policies.policy import Policy

__all__ = ["Policy", "periodic", "sample_at_change", "threshold", "zero_wait"]


def __dir__() -> list[str]:
    return __all__
