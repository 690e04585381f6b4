"""What a sensor can learn of its own model from observations and rewards.

An update was delivered if the AoI fell to 1, and brought new content if the AoCI did. The channel's
moves and the harvest show in the observation, and the costs in the rewards.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aoci_gym.agents.costs import empty_cost_table, estimate_costs, estimate_price
from aoci_gym.agents.experience import Transitions
from aoci_gym.agents.model_based.posterior import dirichlet
from aoci_gym.process import chains, markov
from aoci_gym.process.modes import make_modes


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A model that a sensor has estimated from its own steps.

    Attributes:
        p_success: The chance that an update is delivered, in each state of the channel.
        channel: The transition matrix of that state. Without a channel there is one state.
        battery: How many updates the battery holds, or 0 if there is none.
        p_harvest: The chance of gaining a charge in a slot.
        costs: A slot costs `penalty[Δ] + aoi_weight·δ`, and `price` more if an update is sent.
        arrivals: [δ - 1, content, what arrives], the law of what a delivery brings. Where content
            is not observed, that axis has length 1, and what arrives is 0 (the same) or 1.
    """

    p_success: np.ndarray
    channel: np.ndarray
    battery: int
    p_harvest: float
    costs: chains.Costs
    arrivals: np.ndarray

    def chain(self) -> chains.Chain:
        """Returns the decision process of this model, for the exact methods to solve."""
        modes = make_modes(
            self.channel.tolist(),
            markov.stationary(self.channel).tolist(),
            self.p_success.tolist(),
            self.battery,
            self.p_harvest,
        )
        _, n_contents, n_arrivals = self.arrivals.shape
        if n_contents < n_arrivals:  # content is not observed
            p_same, p_change = self.arrivals[:, 0].T
            return chains.without_content(self.costs, modes, p_same, p_change)
        first_content = np.eye(n_contents)[0]
        return chains.with_content(self.costs, modes, self.arrivals, first_content)


class Belief:
    """A posterior over the models whose observations have these axes and this table shape."""

    def __init__(self, axes: Sequence[str], table_shape: Sequence[int]) -> None:
        sizes = dict(zip(axes, table_shape, strict=True))
        n_channels = sizes.get("channel", 1)
        self._axes = tuple(axes)
        self._battery = sizes.get("charge", 1) - 1
        self._cost_table = empty_cost_table(tuple(table_shape))
        # These counts start from those of a vague prior.
        self._channel_counts = np.full((n_channels, n_channels), 1 / n_channels)  # [from, to]
        self._delivery_counts = np.ones((n_channels, 2))  # [channel, delivered]
        self._harvest_counts = np.ones(2)  # [harvested]
        # Indexed as `FittedModel.arrivals` is.
        self._arrival_counts = np.zeros(
            (sizes["aoi"] - 1, sizes.get("content", 1), sizes.get("content", 2))
        )

    @property
    def knows_price(self) -> bool:
        """Whether one pair of ages has seen both actions, which tells the price from a penalty."""
        return estimate_price(self._cost_table) is not None

    def record(self, transitions: Transitions) -> None:
        """Adds a batch of steps, in any order. A later cost replaces an earlier one of its kind."""
        before = dict(zip(self._axes, transitions.observations.T, strict=True))
        after = dict(zip(self._axes, transitions.next_observations.T, strict=True))
        sent = transitions.sent(self._axes)
        zeros = np.zeros_like(sent)  # the only value of an axis that the observation lacks
        self._cost_table[before["aoci"], before["aoi"], sent] = -transitions.rewards

        channel = before.get("channel", zeros)
        np.add.at(self._channel_counts, (channel, after.get("channel", zeros)), 1)

        if self._battery:
            charge_left = before["charge"] - sent
            has_room = charge_left < self._battery  # a full battery hides a harvest
            np.add.at(self._harvest_counts, after["charge"] - charge_left, has_room)

        # Under an AoI cap of 1, every update looks delivered, and a loss looks like a repeat. That
        # does no harm, since the two then have the same effect.
        delivered = np.where(after["aoi"] == 1, sent, 0)
        np.add.at(self._delivery_counts, (channel, delivered), sent)

        changed = (after["aoci"] == 1).astype(int)
        cells = (before["aoi"] - 1, before.get("content", zeros), after.get("content", changed))
        np.add.at(self._arrival_counts, cells, delivered)

    def estimate(self, rng: np.random.Generator | None) -> FittedModel:
        """Returns a draw from the posterior or, without `rng`, its mean."""
        # It imports SciPy, which is slow to load and which the other learners do not need.
        from aoci_gym.agents.model_based.arrivals import estimate_arrivals

        p_success = dirichlet(self._delivery_counts, rng)[:, 1]
        channel = dirichlet(self._channel_counts, rng)
        p_harvest = float(dirichlet(self._harvest_counts, rng)[1]) if self._battery else 0.0
        return FittedModel(
            p_success=p_success,
            channel=channel,
            battery=self._battery,
            p_harvest=p_harvest,
            costs=estimate_costs(self._cost_table),
            arrivals=estimate_arrivals(self._arrival_counts, rng),
        )
