"""The benchmark: its jobs, their result files, and the leaderboard."""

from aoci_gym.bench.frames import load

__all__ = ["load"]
