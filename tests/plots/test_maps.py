import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from aoci_gym import Model, evaluate, mistakes, plots, policies, scenarios, solve, values
from aoci_gym.plots.age_grid import grid_for

FIELD = scenarios.model("AoCI-Field-v0", max_aoci=12)
EITHER_MAP = pytest.mark.parametrize("draw", [plots.policy_map, plots.mistake_map])


@pytest.fixture
def axes():
    yield Figure().subplots()
    pyplot.close("all")


def first_image(axes):
    """Returns what the first image shows, by [aoci - 1, aoi - 1], with 0 where it is blank."""
    axes.figure.draw_without_rendering()
    return np.nan_to_num(axes.images[0].get_array().filled(0))


def test_a_policy_map_shows_the_context_that_it_names(axes):
    table = np.random.default_rng(0).integers(0, 2, FIELD.table_shape)
    assert plots.policy_map(table, FIELD, axes, content=2, channel="bad", charge=3) is axes
    assert axes.get_title() == "content 2, channel bad, charge 3"
    assert np.array_equal(np.tril(first_image(axes)), np.tril(table[1:, 1:, 2, 1, 3]))


def test_what_is_not_chosen_gets_a_panel_for_a_few_values(axes):
    panels = plots.policy_map(solve(FIELD), FIELD, content=3, charge=2)
    assert [panel.get_title() for panel in panels] == [
        "content 3, channel good, charge 2",
        "content 3, channel bad, charge 2",
    ]


def test_a_striped_map_is_sorted_by_parity_and_marks_only_visited_mistakes(axes):
    model = scenarios.model("AoCI-Frugal-v0")
    table = solve(model).policy.table.copy()
    table[49, 49] = 0
    table[30, 4] = 1  # never visited, since an update at an odd AoI always brings new content
    plots.policy_map(table, model, axes)
    aois = np.r_[1:62:2, 2:62:2]
    image = first_image(axes)
    for column, aoi in enumerate(aois):
        occurring = table[aoi:62:2, aoi]  # each covers two rows
        assert np.array_equal(image[aoi - 1 :, column], occurring.repeat(2)[: 62 - aoi])
    for label in axes.get_xticklabels():
        assert int(label.get_text()) == aois[int(label.get_position()[0]) - 1]
    [[column, aoci]] = axes.lines[0].get_xydata()
    assert (aoci, aois[int(column) - 1]) == (49, 49)


def test_tall_cells_hide_no_state_that_can_occur():
    model = Model("walk:6,0.3", 0.5, 300, max_aoci=40)
    grid = grid_for(model, solve(model).policy.table, 40)
    assert grid.tall_cells
    visited = values(model, np.full(model.table_shape, 0.5), 0.9).visits > 0
    numbers = np.arange(visited.size).reshape(visited.shape)
    assert set(numbers[visited]) <= set(grid.cells(numbers).compressed())


def test_a_map_grows_to_show_where_a_late_policy_updates(axes):
    plots.policy_map(policies.threshold(25), "AoCI-v0", axes)
    assert first_image(axes)[24].any()


def test_a_line_shows_the_optimums_border_unless_the_policy_is_optimal(axes):
    plots.policy_map(solve("AoCI-v0"), "AoCI-v0", axes)
    assert not axes.collections
    plots.policy_map(policies.threshold(9), "AoCI-v0", axes)
    [border] = axes.collections
    between_5_and_6 = [[[aoi - 0.5, 5.5], [aoi + 0.5, 5.5]] for aoi in range(1, 6)]
    assert np.array_equal(border.get_segments(), between_5_and_6)


def test_a_mistake_map_shades_each_state_by_its_share(axes):
    policy = policies.threshold(3)
    assert plots.mistake_map(policy, FIELD, axes, content=1, channel=0, charge=1) is axes
    rows = mistakes(FIELD, policy)
    shown = rows.query("content == 1 and channel == 0 and charge == 1")
    expected = np.zeros((12, 12))
    expected[shown["aoci"] - 1, shown["aoi"] - 1] = shown["gap"] / rows["gap"].sum()
    assert first_image(axes) == pytest.approx(expected)
    assert axes.get_title().splitlines() == [
        "content 1, channel good, charge 1",
        f"{100 * shown['gap'].sum():.2f} points of the {evaluate(FIELD, policy).gap:.2%} gap",
    ]


def test_a_mistake_map_starts_with_the_costliest_context(axes):
    table = solve(FIELD).policy.table.copy()
    table[:, :, 3, 0, 4] = 0
    plots.mistake_map(table, FIELD, axes)
    assert axes.get_title().startswith("content 3, channel good, charge 4")
    assert first_image(axes).sum() == pytest.approx(1)


def test_a_mistake_map_reaches_up_to_a_trap_and_names_it(axes):
    model = Model(max_aoci=60)
    table = solve(model).policy.table.copy()
    table[60, 60] = 0
    plots.mistake_map(table, model, axes)
    assert first_image(axes)[59, 59] == 1
    [note] = axes.texts
    assert note.get_text().startswith("Trapped at AoCI 60, AoI 60: long-run")


def test_an_optimal_policy_leaves_a_mistake_map_blank(axes):
    blank = plots.mistake_map(solve("AoCI-v0"), "AoCI-v0")
    assert not first_image(blank).any()
    assert blank.get_title() == "gap 0.00%"


@EITHER_MAP
@pytest.mark.parametrize(
    ("model", "chosen", "message"),
    [
        (Model(), {"charge": 1}, "charge=1 cannot be shown.*only aoci, aoi"),
        (FIELD, {"charge": 5}, "charge must be .* from 0 to 4, not 5"),
        (FIELD, {"content": -1}, "content must be"),
        (FIELD, {"channel": "fair"}, "unknown channel 'fair'.*good, bad"),
    ],
)
def test_a_context_that_the_model_lacks_is_refused(draw, model, chosen, message):
    with pytest.raises(ValueError, match=message):
        draw(policies.zero_wait(), model, **chosen)


def test_a_ring_marks_the_costliest_state(axes):
    plots.mistake_map(policies.threshold(4), "AoCI-v0", axes)
    (ring,) = axes.get_lines()
    assert ring.get_xydata().tolist() == [[4, 4]]


def test_a_policy_map_can_show_probabilities(axes):
    plots.policy_map(lambda observation: 0.25, "AoCI-v0", axes, deterministic=False)
    assert set(axes.images[0].get_array().compressed()) == {0.25}
