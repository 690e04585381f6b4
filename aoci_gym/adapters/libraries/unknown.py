"""Agents of no known library: a bare torch module, or any object with `predict`.

Such an agent is what it does with one observation. `calls` has the ways to pass it one, and a trial
on some examples finds the way that works. A batch is only a shortcut, which is taken once it is
seen to give the same rows.
"""

import warnings
from copy import deepcopy
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.global_rng import seeded_global_rng
from aoci_gym.adapters.known_wrappers import class_name, is_instance
from aoci_gym.adapters.libraries.base import (
    WAYS_OUT,
    AgentAdapter,
    AgentInputs,
    Answer,
    cannot_call_error,
    describe_actions,
)
from aoci_gym.adapters.libraries.calls import Call, Kind, Outputs, has_own_predict, possible_calls
from aoci_gym.adapters.libraries.probabilities import (
    ActionProbabilities,
    UnreadableError,
    are_probabilities,
    choices_shape,
    softmax,
)
from aoci_gym.adapters.libraries.tensors import to_numpy

_SAME_ROWS = 1e-5  # the share of the largest output by which rounding may move any
_SAME_FORMS = 0.02  # the same, between two forms of a call, in as few digits as bfloat16 has
_FILLED = {"**", "state", "deterministic", "episode_start", "action_masks"}  # by `Call`


class UnknownAdapter(AgentAdapter):
    """Calls an agent in the way that a trial on the examples has found.

    Values count as probabilities only while every row so far looks like them. After one that does
    not, they are logits, and `reading` changes.
    """

    def __init__(
        self, agent: Any, action_space: gym.Space, deterministic: bool, examples: AgentInputs
    ) -> None:
        super().__init__(agent, action_space, deterministic)
        calls = possible_calls(agent, action_space, deterministic)
        self.takes_masks = calls[0].takes_masks
        if not calls[0].takes_memory and _has_recurrent_layer(agent):
            raise _memory_error(agent)
        trial = _Trial(agent, examples)
        self._call, outputs = trial.choose(calls)
        if outputs.unread and trial.takes_a_result_back(self._call):
            raise _memory_error(agent)
        self.batched = self._call.in_batches
        self._are_logits = outputs.kind is Kind.VALUES and not are_probabilities(outputs.rows)
        self.reading = self._describe(outputs)

    def ask(self, inputs: AgentInputs) -> Answer:
        outputs = self._call.outputs(inputs)
        rows = outputs.rows
        if outputs.kind is Kind.ACTIONS:
            return list(rows), outputs.memory
        if self.deterministic:
            return rows.argmax(axis=-1), outputs.memory
        if not self._are_logits and not are_probabilities(rows):
            self._are_logits = True
            self.reading = self._describe(outputs)
        chances = softmax(rows) if self._are_logits else rows / rows.sum(axis=-1, keepdims=True)
        return ActionProbabilities(chances), outputs.memory

    def _describe(self, outputs: Outputs) -> str:
        words = self._describe_rows(outputs.kind)
        if outputs.unread:
            words += " (in the first of its results)"
        if not self._call.in_batches:
            words += ", in batches of one" if self._call.adds_axis else ", called unbatched"
        return words

    def _describe_rows(self, kind: Kind) -> str:
        if kind is Kind.ACTIONS:
            return describe_actions(self._call.may_return_chance)
        if kind is Kind.DISTRIBUTION:
            part = "likeliest action" if self.deterministic else "probabilities"
            return f"the {part} of its distribution"
        parts, choices = choices_shape(self.action_space)
        values = f"its {choices} outputs" + (" for each channel" if parts > 1 else "")
        if self.deterministic:
            return f"the {'larger' if choices == 2 else 'largest'} of {values}"
        return f"the softmax of {values}" if self._are_logits else f"{values} as probabilities"


class _Trial:
    """Tries calls of an agent on the same examples, with the same random numbers."""

    def __init__(self, agent: Any, examples: AgentInputs) -> None:
        self._agent = agent
        self._examples = examples
        self._failures: list[tuple[Call, Exception]] = []

    def choose(self, calls: list[Call]) -> tuple[Call, Outputs]:
        """Returns the first of the calls that works, in its best form, and what it gave."""
        for call in calls:
            if chosen := self._best_form(call):
                return chosen
        cause = self._telling_error()
        raise cannot_call_error(self._agent, cause) from cause

    def _best_form(self, call: Call) -> tuple[Call, Outputs] | None:
        """Returns the first form that is sound, of batches, unbatched and batches of one."""
        in_one = replace(call, adds_axis=True)
        first_form, first = call, self._run(call)
        if first is None:
            first_form, first = in_one, self._run(in_one)
        if first is None:
            return None
        # With a hidden memory, no two runs can be compared, and other shapes might spoil it.
        if not _same(first, self._run(first_form)):
            return first_form, first

        singly = first if first_form is in_one else self._run(in_one)
        # A softmax over an axis of length 1 runs, and gives the same for every observation.
        if singly is None or (_varies(first) and not _varies(singly)):
            return first_form, first
        batch = replace(in_one, in_batches=True)
        if _same(singly, self._run(batch)):
            return batch, singly
        # By SB3's convention, `predict` takes a single observation. A module promises neither.
        is_ambiguous = _varies(singly) and not _same(first, singly, _SAME_FORMS)
        if is_ambiguous and not has_own_predict(self._agent):
            raise ValueError(
                f"{class_name(self._agent)} answers differently to an observation alone and in a "
                f"batch of one, so we cannot tell how it is called. {WAYS_OUT}"
            )
        return first_form, first

    def takes_a_result_back(self, call: Call) -> bool:
        """Returns whether an unread result, passed back in, changes what the agent returns.

        That is a memory, under another name than `state`.
        """
        call = replace(call, in_batches=False)
        plain = self._run(call)
        if plain is None or not _same(plain, self._run(call)):
            return False  # it has a hidden memory, which another check finds
        for name, result in product(sorted(call.parameters - _FILLED), plain.unread):
            fed = self._run(replace(call, function=partial(call.function, **{name: result})))
            if fed is None:
                continue
            if not (_same(plain, fed) and np.array_equal(_flat(plain.unread), _flat(fed.unread))):
                return True
        return False

    def _run(self, call: Call) -> Outputs | None:
        """Returns what the call gives for the examples, or None if it fails."""
        try:
            with seeded_global_rng(0), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return call.outputs(deepcopy(self._examples))
        except Exception as error:
            self._failures.append((call, error))
            return None

    def _telling_error(self) -> Exception:
        """Returns the error of a call that ran, or else that of the usual call."""
        unreadable = [error for _, error in self._failures if isinstance(error, UnreadableError)]
        usual = [error for call, error in self._failures if call.is_usual and call.adds_axis]
        return (unreadable or usual)[0]


def _same(first: Outputs, second: Outputs | None, tolerance: float = _SAME_ROWS) -> bool:
    if second is None or first.rows.shape != second.rows.shape:
        return False
    rows, other = first.rows.astype(float), second.rows.astype(float)
    scale = abs(rows[np.isfinite(rows)]).max(initial=0)
    return np.allclose(rows, other, rtol=0, atol=tolerance * scale)


def _varies(outputs: Outputs) -> bool:
    """Returns whether the agent's preference between its actions differs between the examples."""
    rows = outputs.rows
    if outputs.kind is Kind.VALUES:
        rows = softmax(rows)
    return bool((rows != rows[0]).any())


def _flat(results: Any) -> np.ndarray:
    """Returns the numbers in a tensor or an array, or in tuples and lists of them."""
    if isinstance(results, tuple | list):
        return np.concatenate([np.empty(0), *map(_flat, results)])
    numbers = to_numpy(results).ravel()
    return numbers if numbers.dtype.kind in "biuf" else np.empty(0)


def _has_recurrent_layer(agent: Any) -> bool:
    if has_own_predict(agent):  # which may carry the memory itself
        return False
    return any(is_instance(part, "torch.RNNBase", "torch.RNNCellBase") for part in agent.modules())


def _memory_error(agent: Any) -> ValueError:
    return ValueError(
        f"{class_name(agent)} is recurrent, and we cannot tell how to carry its memory: have it "
        "take (observations, state=None) and return (values, state). Then aoci_gym.simulate and "
        f"aoci_gym.network.score can play it. {WAYS_OUT}"
    )
