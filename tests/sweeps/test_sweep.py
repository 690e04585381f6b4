from aoci_gym import Model
from aoci_gym.sweeps.sweep import ParameterSweep


def test_a_number_inside_a_name_varies_and_the_others_stay():
    sweep = ParameterSweep("p_forward", [0.3], {"source": "walk:4,0.2", "weight": 2})
    assert sweep.model_at(0.3) == Model("walk:4,0.3", weight=2)


def test_the_table_has_each_policys_cost_at_each_value():
    # Every delivery of an alternating source is a change, and never updating ends at the cap.
    fixed = {"source": [[0, 1], [1, 0]], "p_success": 1, "max_aoci": 5, "observe_content": True}
    sweep = ParameterSweep("update_cost", [2, 3], fixed, ["zero-wait", "periodic:9"], steps=0)
    table = sweep.cost_table(sweep.run())
    assert table.rows == [["2", "3.0000", "5.0000"], ["3", "4.0000", "5.0000"]]
