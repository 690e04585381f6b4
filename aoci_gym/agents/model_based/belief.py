"""What a sensor can learn of its own model from observations and rewards.

An update was delivered if the AoI fell to 1, and brought new content if the AoCI did. The channel's
moves and the harvest show in the observation, and the costs in the rewards.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aoci_gym.agents.costs import blank_costs, fitted_costs, price_in, sent_in
from aoci_gym.process import chains, markov
from aoci_gym.process.modes import make_modes


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The model as the sensor has come to see it.

    Attributes:
        p_success: The chance that an update is delivered, in each state of the channel.
        channel: How that state moves. Without a channel there is one state.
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
        """Its decision process, with one context for each value of the observation's other axes."""
        first, laws = markov.stationary(self.channel).tolist(), self.arrivals
        modes = make_modes(
            self.channel.tolist(), first, self.p_success.tolist(), self.battery, self.p_harvest
        )
        if laws.shape[1] < laws.shape[2]:
            return chains.without_content(self.costs, modes, laws[:, 0, 0], laws[:, 0, 1])
        return chains.with_content(self.costs, modes, laws, np.eye(laws.shape[1])[0])


class Belief:
    """A posterior over models, for observations with these `Model.axes` and `table_shape`."""

    def __init__(self, axes: Sequence[str], sizes: Sequence[int]) -> None:
        self._axes, size = tuple(axes), dict(zip(axes, sizes, strict=True))
        states, values = size.get("channel", 1), size.get("content")
        self._battery = size.get("charge", 1) - 1
        self._costs = blank_costs(tuple(sizes))
        # Counts, which start from those of a vague prior.
        self._moves = np.full((states, states), 1 / states)
        self._deliveries = np.ones((states, 2))  # lost, delivered
        self._harvests = np.ones(2)
        self._arrivals = np.zeros((size["aoi"] - 1, values or 1, values or 2))

    @property
    def knows_price(self) -> bool:
        """Until both actions are tried at one pair of ages, a price looks like a penalty."""
        return price_in(self._costs) is not None

    def note(
        self, before: np.ndarray, actions: np.ndarray, rewards: np.ndarray, after: np.ndarray
    ) -> None:
        """A batch of steps, one a row, in any order. The latest reward of a kind is believed."""
        was, now = (dict(zip(self._axes, each.T, strict=True)) for each in (before, after))
        sent = sent_in(self._axes, before, actions)
        self._costs[was["aoci"], was["aoi"], sent] = -rewards

        zeros = np.zeros_like(sent)
        channel = was.get("channel", zeros)
        np.add.at(self._moves, (channel, now.get("channel", zeros)), 1)
        if self._battery:
            left = was["charge"] - sent
            np.add.at(self._harvests, now["charge"] - left, left < self._battery)

        # Under an AoI cap of 1 every update looks delivered, and a loss looks like a repeat,
        # which it then is in all but name.
        delivered = sent * (now["aoi"] == 1)
        np.add.at(self._deliveries, (channel, delivered), sent)
        arrived = now.get("content", (now["aoci"] == 1).astype(int))
        np.add.at(self._arrivals, (was["aoi"] - 1, was.get("content", zeros), arrived), delivered)

    def estimate(self, rng: np.random.Generator | None) -> FittedModel:
        """A draw from the posterior or, without `rng`, its mean."""
        from aoci_gym.agents.model_based.arrivals import (  # SciPy is slow to load
            arrival_laws,
            dirichlet,
        )

        return FittedModel(
            dirichlet(self._deliveries, rng)[:, 1],
            dirichlet(self._moves, rng),
            self._battery,
            float(dirichlet(self._harvests, rng)[1]) if self._battery else 0.0,
            fitted_costs(self._costs),
            arrival_laws(self._arrivals, rng),
        )
