"""What a real sensor with unknown parameters would run: estimate, sample, replan.

Everything is read off observations and rewards. An update was delivered if the AoI fell to 1, and
brought new content if the AoCI did. Its price is what the reward lost beyond the AoCI. The sensor
explores by acting optimally for a model drawn from its posterior, and hands in the optimum of the
posterior mean.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym.agents.ledger import Ledger
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.process import chains


class Settings(NamedTuple):
    first_interval: int  # the least number of steps between plans
    interval_share: float  # beyond that, the interval as a share of the steps so far
    prior_weight: float  # in deliveries, of the pull of each AoI's estimate to its neighbours'
    neighbour_decay: float  # the weight of a neighbour, for each two slots of distance


def learn(ledger: Ledger, settings: Settings, seed: int) -> None:
    env = ledger.environment()
    shape = ledger.model.table_shape
    belief, rng = _Belief(shape, settings), np.random.default_rng([seed, 1])
    observation = env.reset(seed=seed)[0].tolist()
    done = 0
    for end in ledger.checkpoints():
        while done < end:
            plan = belief.plan(rng)
            interval = max(settings.first_interval, int(settings.interval_share * done))
            for _ in range(min(interval, end - done)):
                action = plan.item(*observation)
                following, reward, _, truncated, _ = env.step(action)
                if action:
                    belief.note_update(observation, float(reward), following.tolist())
                observation = (env.reset()[0] if truncated else following).tolist()
                done += 1
        ledger.hand_in(belief.plan(None))


class _Belief:
    """Beta and Dirichlet posteriors of the channel, and of what a delivery brings at each AoI."""

    def __init__(self, shape: tuple[int, ...], settings: Settings) -> None:
        self._shape, self._settings = shape, settings
        self._price = 0.0
        self._channel = np.ones(2)  # lost, delivered
        # [δ - 1, content, what arrived]. Without content, what arrived is 0 (the same) or 1.
        self._arrivals = np.zeros((shape[1] - 1, *(shape[2:] * 2 or (1, 2))))

    def note_update(self, before: list[int], reward: float, after: list[int]) -> None:
        self._price = -reward - before[0]
        # Under an AoI cap of 1 every update looks delivered, and a loss looks like a repeat,
        # which it then is in all but name.
        delivered = after[1] == 1
        self._channel[int(delivered)] += 1
        if delivered:
            outcome = (before[2], after[2]) if len(before) == 3 else (0, int(after[0] == 1))
            self._arrivals[(before[1] - 1, *outcome)] += 1

    def plan(self, rng: np.random.Generator | None) -> np.ndarray:
        """The optimal table for a draw from the posterior or, without `rng`, for its mean."""
        channel, laws = self._channel, self._arrivals + self._prior()
        if rng is not None:
            channel, laws = rng.gamma(channel), rng.gamma(laws) + 1e-9
        laws /= laws.sum(axis=2, keepdims=True)
        known = (self._shape[0] - 1, channel[1] / channel.sum(), self._price)
        if len(self._shape) == 2:
            chain = chains.without_content(*known, laws[:, 0, 0], laws[:, 0, 1])
        else:
            chain = chains.with_content(*known, laws, np.eye(self._shape[2])[0])
        return chains.content_last(policy_iteration(chain).table, self._shape)

    def _prior(self) -> np.ndarray:
        """Pseudo-counts from the AoIs nearby of the same parity, since sources can alternate."""
        from scipy.signal import lfilter

        def trailing(counts: np.ndarray) -> np.ndarray:
            decay = self._settings.neighbour_decay
            return lfilter([0, 0, decay], [1, 0, -decay], counts, axis=0)

        nearby = trailing(self._arrivals) + trailing(self._arrivals[::-1])[::-1]
        nearby += 1 / nearby.shape[2]
        evidence = nearby.sum(axis=2, keepdims=True)
        return nearby * np.minimum(1, self._settings.prior_weight / evidence)
