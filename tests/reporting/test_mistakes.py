import numpy as np

from aoci_gym import Model, mistakes, policies, solve
from aoci_gym.oracle.diagnosis import diagnose
from aoci_gym.reporting.mistakes import report_mistakes
from tests.reference import LOPSIDED


def lines(model, policy):
    return report_mistakes(diagnose(model, policy)).lines


def test_the_rows_are_the_three_costliest_of_mistakes():
    model = Model(max_aoci=20, channel="bursty:0.05,0.2", p_success=[0.9, 0.1])
    report = report_mistakes(diagnose(model, policies.zero_wait()))
    table = mistakes(model, policies.zero_wait())
    assert report.rows == table.head(3).to_dict("records")
    heading, first, *_ = report.lines
    assert heading == f"It loses in {len(table)} states. The costliest:"
    assert first == (
        "- updates at AoCI 1, AoI 1, channel good, where idling is better: "
        f"{100 * table['gap'][0]:.2f} points of the {table['gap'].sum():.2%} gap"
    )


def test_an_optimal_policy_has_none():
    assert lines(Model(), solve(Model())) == ["It makes no mistake in any state that it visits."]


def test_a_rare_mistake_shows_its_chance():
    table = solve(Model()).policy.table.astype(float)
    table[6, 6] = 0.9999
    heading, mistake = lines(Model(), table)
    assert heading == "It loses in 1 state:"
    assert mistake.startswith("- idles with chance 0.0001 at AoCI 6, AoI 6, where updating is")
    assert "0.00%" not in mistake


def test_without_a_gap_the_excess_is_split():
    model = Model("walk:4,1", p_success=1, update_cost=0, penalty="deadline:3", max_aoci=8)
    # The source is back after four slots, so one wait makes two slots in five late.
    assert lines(model, policies.threshold(5))[1] == (
        "- idles at AoCI 3, AoI 3, where updating is better: 0.4 of the 0.4 excess"
    )


def test_a_loss_to_an_oracle_that_sees_the_content_says_so():
    by_content = solve(Model(LOPSIDED, max_aoci=20, observe_content=True)).policy.table
    by_majority = np.median(by_content, axis=-1)
    report = report_mistakes(diagnose(Model(LOPSIDED, max_aoci=20), by_majority))
    for line in report.lines[1:]:
        assert ("idles" in line) == ("updating is better" in line)
    assert any("for some unobserved contents" in line for line in report.lines)
