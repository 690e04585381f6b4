"""For Stable-Baselines3: a compiled `VecEnv`, and a callback that logs the exact gap."""

from aoci_gym._util.checks import require_extra

require_extra("deep", "aoci_gym.sb3")

from aoci_gym.sb3.callback import GapCallback  # noqa: E402
from aoci_gym.sb3.vec_env import AoCIVecEnv  # noqa: E402

__all__ = ["AoCIVecEnv", "GapCallback"]


def __dir__() -> list[str]:
    return __all__
