"""Whether the wrappers that an agent is scored on can stand for those of its training.

Maps of observations are compared by their output, or only by name if the caps differ or they lie
outside a frame stack. Frame stacks and normalisers are compared by name. Outside a user's own frame
stack, or a wrapper that changes the action space, only maps and changes of a space are compared.
"""

from itertools import combinations, takewhile

from aoci_gym.adapters.unwrap import changes_space
from aoci_gym.adapters.wrapper_study.effects import WrapperEffect
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline


def can_stand_for(
    given: ObservationPipeline, trained: ObservationPipeline, *, may_add_normalisers: bool
) -> bool:
    """Returns whether the given wrappers do all that those of the training did.

    They may do more, which is taken to be a deliberate experiment.
    """
    if not given.effects and not trained.effects:
        return True
    if given.shows_the_same(trained) and _has_action_wrappers_of(given, trained):
        return True
    if given.stack.observation_space != trained.stack.observation_space:
        return False
    lacks_normalisers = bool(_normalisers(trained) - _normalisers(given))
    adds_normalisers = bool(_normalisers(given) - _normalisers(trained))
    if lacks_normalisers or (adds_normalisers and not may_add_normalisers):
        return False
    return _has_wrappers_of(given, trained) or _replaces_opaque_wrapper_of(given, trained)


def _has_action_wrappers_of(given: ObservationPipeline, trained: ObservationPipeline) -> bool:
    return all(each.name in given.names for each in trained.effects if each.changes_only_actions)


def _normalisers(pipeline: ObservationPipeline) -> set[str]:
    return {effect.name for effect in pipeline.effects if effect.is_normaliser}


def _has_wrappers_of(given: ObservationPipeline, trained: ObservationPipeline) -> bool:
    """Returns whether the training's wrappers are among the given ones, in their order."""
    selections = map(given.with_effects, combinations(given.effects, len(trained.effects)))
    return any(each.names == trained.names and _has_maps_of(each, trained) for each in selections)


def _replaces_opaque_wrapper_of(given: ObservationPipeline, trained: ObservationPipeline) -> bool:
    """Returns whether a wrapper that we cannot see into may have an equivalent among the given
    ones, such as another library's frame stack."""
    lacks_one = any(_is_opaque(each) and each.name not in given.names for each in trained.effects)
    return lacks_one and bool(given.effects) and _has_maps_of(given, trained)


def _has_maps_of(given: ObservationPipeline, trained: ObservationPipeline) -> bool:
    """Returns whether the given maps begin with those of the training that can be compared."""
    trained_maps = trained.with_effects(_comparable_maps(trained))
    given_maps = given.with_effects(_comparable_maps(given)[: len(trained_maps.effects)])
    if given.problem.raw_space != trained.problem.raw_space:
        return given_maps.names == trained_maps.names  # a map may depend on the caps
    return given_maps.shows_the_same(trained_maps)


def _comparable_maps(pipeline: ObservationPipeline) -> list[WrapperEffect]:
    """Returns the maps beneath any opaque wrapper, less normalisers, whose statistics move."""
    beneath = takewhile(lambda effect: not _is_opaque(effect), pipeline.effects)
    return [effect for effect in beneath if effect.transform and not effect.is_normaliser]


def _is_opaque(effect: WrapperEffect) -> bool:
    """Returns whether it makes observations of another form, and not by a map of each."""
    return bool(effect.fault) and not effect.is_normaliser and changes_space(effect.wrapper)
