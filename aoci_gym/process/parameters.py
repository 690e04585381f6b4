"""A model's parameters as numbers and arrays, and the chains that follow from them."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aoci_gym.process import chains, markov
from aoci_gym.process.modes import Modes, make_modes

RETURN_TOLERANCE = 1e-11
"""Return probabilities that differ by no more than this are equal but for rounding."""


@dataclass(frozen=True, eq=False)
class Process:
    """The checked parameters of a `Model`, with names such as "walk:4,0.2" turned into arrays.

    Attributes:
        matrix: The source's transition matrix.
        channel: The channel's transition matrix, which is [[1]] if the model has no channel.
        p_success: The chance of a delivery in each state of the channel.
        battery: The battery's capacity, or 0 if there is none.
        p_harvest: The chance of gaining a charge in a slot.
        costs: What a slot costs.
        max_aoci: The cap of the AoCI.
        max_aoi: The cap of the AoI.
        observe_content: Whether the observation holds the last received value.
    """

    matrix: np.ndarray
    channel: np.ndarray
    p_success: tuple[float, ...]
    battery: int
    p_harvest: float
    costs: chains.Costs
    max_aoci: int
    max_aoi: int
    observe_content: bool

    @property
    def n_values(self) -> int:
        return len(self.matrix)

    @property
    def n_modes(self) -> int:
        return len(self.channel) * (self.battery + 1)

    @cached_property
    def stationary(self) -> np.ndarray:
        """The source's stationary distribution, from which the first content is drawn."""
        return markov.stationary(self.matrix)

    @cached_property
    def first_channel(self) -> list[float]:
        """The channel's stationary distribution, from which its first state is drawn."""
        return markov.stationary(self.channel).tolist()

    @cached_property
    def modes(self) -> Modes:
        channel = self.channel.tolist()
        return make_modes(channel, self.first_channel, self.p_success, self.battery, self.p_harvest)

    @cached_property
    def _return_probabilities(self) -> markov.ReturnProbabilities:
        return markov.return_probabilities(self.matrix, self.max_aoi)

    @cached_property
    def content_matters(self) -> bool:
        """Whether the return probability differs between source values, beyond rounding."""
        same = self._return_probabilities.same
        return bool(np.abs(same - same[0]).max() > RETURN_TOLERANCE)

    @property
    def is_markov(self) -> bool:
        """Whether the observation is a Markov state."""
        return self.observe_content or not self.content_matters

    def warn_if_not_markov(self) -> None:
        """Warns, at the caller of a public function, if the observation is not a Markov state."""
        if not self.is_markov:
            warnings.warn(
                "(AoCI, AoI) is not a Markov state for this source, whose return probability "
                "depends on the value. This is the paper's approximation: set "
                "observe_content=True to be exact",
                stacklevel=3,
            )

    def require_markov(self, what: str) -> None:
        """Raises ValueError, naming `what` needs it, if the observation is not a Markov state."""
        if not self.is_markov:
            raise ValueError(
                f"{what} needs a Markov state, which (AoCI, AoI) is not for this source: its "
                "return probability depends on the value. Set observe_content=True"
            )

    def chain(self, content: bool) -> chains.Chain:
        """Returns the decision process, with or without the content in its state.

        Without it, return probabilities are averaged over the stationary content, as in the paper.
        """
        if content:
            chains.check_size(self.max_aoci, self.max_aoi, self.n_values, self.n_modes)
            laws = markov.powers(self.matrix, self.max_aoi)
            return chains.with_content(self.costs, self.modes, laws, self.stationary)
        same, different = self._return_probabilities
        if self.content_matters:
            same = self.stationary @ same
            different = self.stationary @ different
        else:
            same, different = same[0], different[0]
        return chains.without_content(self.costs, self.modes, same[1:], different[1:])

    def true_chain(self) -> chains.Chain:
        """Returns the smallest chain that is true to the environment."""
        return self.chain(content=self.content_matters)

    def observed_chain(self) -> chains.Chain:
        """Returns the smallest chain that holds all that the observation tells."""
        return self.chain(content=self.observe_content and self.content_matters)
