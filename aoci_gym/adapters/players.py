"""Plays an agent slot by slot, on a copy of its environment. It serves a network too."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import error_context, short_repr
from aoci_gym.adapters.answers import update_chances
from aoci_gym.adapters.libraries import adapter_for
from aoci_gym.adapters.libraries.base import WAYS_OUT, AgentAdapter, AgentInputs
from aoci_gym.adapters.libraries.probabilities import ActionProbabilities
from aoci_gym.adapters.libraries.tensors import eval_mode
from aoci_gym.adapters.training.checks import match_training_wrappers
from aoci_gym.adapters.wrapper_study.env_copy import EnvCopy, preserve_env_and_rng
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline

Player = Callable[[EnvCopy], Any]
"""Returns the action to take in an environment's present slot."""

_EXAMPLES = 31  # a prime, so that an agent which counts its calls seldom repeats itself


@contextmanager
def adapt_agent(
    pipeline: ObservationPipeline, agent: Any, deterministic: bool
) -> Iterator[tuple[ObservationPipeline, AgentAdapter]]:
    """Gives the pipeline that the agent must be scored through, and the agent's adapter.

    The agent is in its evaluation mode until the block ends.
    """
    pipeline.require_known()
    pipeline = match_training_wrappers(pipeline, agent)
    with eval_mode(agent):
        with preserve_env_and_rng(pipeline.stack):
            adapter = adapter_for(
                agent,
                pipeline.stack.action_space,
                partial(_examples, pipeline),
                deterministic=deterministic,
            )
        yield pipeline, adapter


def _examples(pipeline: ObservationPipeline) -> AgentInputs:
    """Returns what an agent would be told at the start of an episode, in each of some states."""
    env = EnvCopy(pipeline.stack)
    observations, masks = [], []
    for state in pipeline.problem.example_states(_EXAMPLES):
        env.probe.jump_to(state)
        env.reset()
        observations.append(deepcopy(env.observation))  # a wrapper may reuse its buffer
        if pipeline.has_masks:
            masks.append(env.action_mask())
    return AgentInputs(observations, np.array(masks) if masks else None, None, episode_start=True)


def play(
    pipeline: ObservationPipeline,
    player: Player,
    slots: int,
    seed: int,
    on_slot: Callable[..., None],
) -> None:
    """Plays one unbroken run of so many slots.

    `on_slot` gets each slot's number, and then what the probe reports of it. That is beneath the
    wrappers, which may change or repeat an action.
    """
    played = 0

    def count(*report: Any) -> None:
        nonlocal played
        if played < slots:
            on_slot(played, *report)
        played += 1

    with preserve_env_and_rng(pipeline.stack, seed):
        env = EnvCopy(pipeline.stack, seed)
        env.probe.on_slot = count
        while played < slots:
            env.step(player(env))


class AgentPlayer:
    """Plays an agent with its masks and its memory, which restarts with each episode.

    Args:
        pipeline: What `adapt_agent` gave.
        adapter: The same.
        rng: Draws the actions of an agent that answers with probabilities.
    """

    def __init__(
        self, pipeline: ObservationPipeline, adapter: AgentAdapter, rng: np.random.Generator
    ) -> None:
        self._adapter = adapter
        self._rng = rng
        self._uses_masks = adapter.takes_masks and pipeline.has_masks
        self._has_two_actions = adapter.action_space == gym.spaces.Discrete(2)
        self._memory = None
        self._reading = adapter.reading

    def __call__(self, env: EnvCopy) -> Any:
        masks = env.action_mask()[None] if self._uses_masks else None
        memory = None if env.episode_start else self._memory
        inputs = AgentInputs([env.observation], masks, memory, env.episode_start)
        answers, self._memory = self._adapter.act(inputs)
        if self._adapter.reading != self._reading:
            raise ValueError(
                f"the agent's outputs were played as probabilities, but at "
                f"{short_repr(env.probe.raw_observation())} they are none. {WAYS_OUT}"
            )
        if self._has_two_actions:
            return self._idle_or_update(answers, env)
        if isinstance(answers, ActionProbabilities):
            answers = [answers.sample_first(self._rng)]
        if len(answers) != 1:
            raise ValueError(f"expected one action for one observation, not {short_repr(answers)}")
        is_discrete = isinstance(self._adapter.action_space, gym.spaces.Discrete)
        # A wrapper may use a discrete action as an index or a key, which an array is not.
        if is_discrete and isinstance(answers[0], np.ndarray) and answers[0].size == 1:
            return answers[0].item()
        return answers[0]

    def _idle_or_update(self, answers: Any, env: EnvCopy) -> int:
        state = env.probe.raw_observation()
        chance = update_chances(answers, state[None], self._adapter.deterministic)[0]
        return int(chance == 1 or (chance > 0 and self._rng.random() < chance))


def state_player(pipeline: ObservationPipeline, policy: Callable[[np.ndarray], Any]) -> Player:
    """Returns the player of a table or a named scheduler, which takes raw observations.

    It reads the state itself, unless the wrappers do nothing to observations but disturb them.
    """
    require_plain_actions(pipeline)
    if not pipeline.shows_raw_observations:
        return lambda env: policy(env.probe.raw_observation())
    context = f"under {', '.join(pipeline.names) or 'no wrapper'}"

    def player(env: EnvCopy) -> Any:
        # A delay shows zeros until the first observation arrives, and no age is 0.
        is_padding = not np.any(env.observation)
        with error_context(context):
            return policy(pipeline.problem.least_state if is_padding else env.observation)

    return player


def require_plain_actions(pipeline: ObservationPipeline) -> None:
    """Raises ValueError if a wrapper has another action space than our own policies choose from."""
    action_space = pipeline.stack.action_space
    if action_space != pipeline.problem.action_space:
        raise ValueError(
            f"under {', '.join(pipeline.names)} an action is one of {short_repr(action_space)}, "
            "which this policy does not choose from: pass the environment without that wrapper"
        )
