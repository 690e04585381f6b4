from dataclasses import replace

import numpy as np

from aoci_gym import policies, traces
from aoci_gym.traces.recommend.descriptions import summary_lines
from aoci_gym.traces.recommend.figures import study_figure
from aoci_gym.traces.recommend.report import recommendation_lines
from aoci_gym.traces.recommend.study import study_log


def cycling_log(run, slots):
    """Returns levels that change after every `run` slots."""
    return np.arange(slots) // run % 3


def study_of(first, rest):
    trace = traces.read(np.concatenate([first, rest]), edges=[0.5, 1.5])
    return study_log(trace, len(first) / len(trace), {"p_success": 1})


def test_a_steady_log_gets_a_simple_rule_and_no_warning():
    study = study_of(cycling_log(10, 600), cycling_log(10, 300))
    assert study.recommended in ("periodic", "threshold")
    assert (study.warnings, study.cheaper_simpler_rule()) == ([], None)


def test_the_default_cap_comes_from_the_first_part_alone():
    assert study_of(cycling_log(150, 900), cycling_log(400, 900)).model.max_aoci == 200


def test_a_held_out_part_that_differs_is_reported():
    # Rare changes of known timing favour a threshold, which then polls through far longer runs.
    first = np.repeat(np.arange(60) % 3, np.random.default_rng(0).integers(9, 13, 60))
    study = study_of(first, cycling_log(60, 600))
    assert (study.recommended, study.cheaper_simpler_rule()) == ("threshold", "periodic")
    assert "The simpler rule periodic did better" in " ".join(recommendation_lines(study))
    warning = study.warnings[-1]
    assert "12 slots in the first part, and 60 in the rest" in warning


def test_a_rule_that_loses_to_zero_wait_comes_with_a_warning_not_to_deploy_it():
    study = study_of(cycling_log(150, 900), np.random.default_rng(0).integers(3, size=300))
    costs = {name: each.held_out.average_cost for name, each in study.candidates.items()}
    assert costs[study.recommended] > costs["zero-wait"]
    assert f"Do not deploy {study.recommended}" in study.warnings[0]


def test_the_figure_shows_a_stretch_that_sends_as_the_rule_usually_does():
    # The stretch with the most levels is too brief for the rule, which waits for 100 slots.
    rest = np.concatenate([cycling_log(1, 30), np.zeros(600, int)])
    study = study_of(cycling_log(100, 1500), rest)
    rule = replace(study.best.rule, policy=policies.threshold(100))
    best = replace(study.best, rule=rule, held_out=rule.replay(study.model, study.trace[1500:]))
    study = replace(study, candidates=study.candidates | {study.recommended: best})
    levels, _, delivered, _ = study_figure(study, "", seed=0).axes[1].lines
    assert len(delivered.get_xdata()) / len(levels.get_xdata()) > 0.7


def test_a_log_without_times_makes_no_claim_about_gaps():
    _, time, *_ = summary_lines(traces.read([1, 2, 3]))
    assert "no gap can be seen" in time
    assert "None" not in time
