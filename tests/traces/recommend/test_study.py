import numpy as np

from aoci_gym import traces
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
    [warning] = study.warnings
    assert "12 slots in the first part, and 60 in the rest" in warning
