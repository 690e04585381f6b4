"""What a real sensor with unknown parameters would run: estimate, sample, replan.

Everything is read off observations and rewards. An update was delivered if the AoI fell to 1, and
brought new content if the AoCI did. Its price is what the reward lost beyond the AoCI. The sensor
explores by acting optimally for a model drawn from its posterior, and hands in the optimum of the
posterior mean.
"""

from dataclasses import dataclass

import numpy as np

from aoci_gym.agents.ledger import Ledger
from aoci_gym.agents.traps import Experience, untrapped
from aoci_gym.agents.tuning import Settings, setting
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.model import require_the_papers
from aoci_gym.process import chains
from aoci_gym.process.modes import modes_of

_MAX_BATCH = 10_000  # of steps held in lists


@dataclass(frozen=True, eq=False)
class ModelBased(Settings):
    """Posterior sampling, with exact planning."""

    first_interval: int = setting(50, 1, 10**9, "The least number of steps between plans")
    interval_share: float = setting(0.02, 0, 10, "Beyond that, as a share of the steps so far")
    prior_weight: float = setting(10, 0.01, 10**6, "The pull of nearby AoIs, in deliveries")
    neighbour_decay: float = setting(0.5, 0, 1, "A neighbour's weight, for each two slots away")


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The model as the sensor has come to see it.

    Attributes:
        p_success: The chance that an update is delivered.
        price: What an update costs.
        arrivals: [δ - 1, content, what arrives], the law of what a delivery brings. Where content
            is not observed, that axis has length 1, and what arrives is 0 (the same) or 1.
    """

    p_success: float
    price: float
    arrivals: np.ndarray


def learn(ledger: Ledger, settings: ModelBased, seed: int) -> FittedModel:
    require_the_papers(ledger.model, "model-based", "use another learner")
    env, shape = ledger.environment(), ledger.model.table_shape
    belief, seen = _Belief(shape, settings), Experience.blank(shape)
    rng = np.random.default_rng([seed, 1])
    observation = env.reset(seed=seed)[0].tolist()
    done = 0
    for end in ledger.checkpoints():
        due = done
        while done < end:
            if done == due:
                plan = _plan(belief.estimate(rng), shape)
                due += max(settings.first_interval, int(settings.interval_share * done))
            steps = []
            for _ in range(min(due, end, done + _MAX_BATCH) - done):
                action = plan.item(*observation)
                following, reward, _, truncated, _ = env.step(action)
                if action:
                    belief.note_update(observation, float(reward), following.tolist())
                steps.append((observation, action, reward, following))
                observation = (env.reset()[0] if truncated else following).tolist()
            seen.note(*map(np.array, zip(*steps, strict=True)))
            done += len(steps)
        ledger.hand_in(untrapped(_plan(belief.estimate(None), shape), seen))
    return belief.estimate(None)


def _plan(fitted: FittedModel, shape: tuple[int, ...]) -> np.ndarray:
    """The table that would be optimal if this were the model."""
    costs = chains.Costs(np.arange(shape[0] + 0.0), 0.0, fitted.price)
    known, laws = (costs, modes_of([[1.0]], [1.0], [fitted.p_success], 0, 0)), fitted.arrivals
    if len(shape) == 2:
        chain = chains.without_content(*known, laws[:, 0, 0], laws[:, 0, 1])
    else:
        chain = chains.with_content(*known, laws, np.eye(shape[2])[0])
    return chains.context_last(policy_iteration(chain).table, shape)


class _Belief:
    """Beta and Dirichlet posteriors of the channel, and of what a delivery brings at each AoI."""

    def __init__(self, shape: tuple[int, ...], settings: ModelBased) -> None:
        self._settings = settings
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

    def estimate(self, rng: np.random.Generator | None) -> FittedModel:
        """A draw from the posterior or, without `rng`, its mean."""
        channel, laws = self._channel, self._arrivals + self._prior()
        if rng is not None:
            channel, laws = rng.gamma(channel), rng.gamma(laws) + 1e-9
        laws /= laws.sum(axis=2, keepdims=True)
        return FittedModel(float(channel[1] / channel.sum()), self._price, laws)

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
