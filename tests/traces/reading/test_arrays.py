import numpy as np
import pytest

from aoci_gym import traces


def test_levels():
    values = [0, 1, 2, 3, 4, 5, 6, 40]
    assert traces.read(values, levels=4).edges == (10, 20, 30)
    by_quantile = traces.read(values, levels=4, binning="quantile")
    assert by_quantile.levels.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert traces.read(values, edges=[2, 6]).levels.tolist() == [0, 0, 1, 1, 1, 1, 2, 2]
    with pytest.warns(UserWarning, match="100% of the later readings"):
        assert traces.read(values, levels=3, fit_share=0.5).edges == (1, 2)
    words = traces.read(["on", "off", None, "on"])
    assert (words.labels, words.levels.tolist()) == (("on", "off"), [0, 1, 0])
    assert traces.read([7, 3, 7], categorical=True).labels == ("7", "3")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ([1, 2, 3], {"levels": 65}, "2 to 64, not 65"),
        ([1, 2, 3], {"edges": [2, 1]}, "`edges` must rise"),
        ([1, 1, 1], {}, "1 throughout"),
        ([1, None], {}, "too few"),
        ([[1, 2], [3, 4]], {}, "flat sequence"),
        (np.broadcast_to(0.0, 10**10), {}, "limit is 5,000,000"),
    ],
)
def test_refusals(log, options, message):
    with pytest.raises(ValueError, match=message):
        traces.read(log, **options)


@pytest.mark.parametrize("respelt", ["CAFÉ", "café.", "cafe\u0301", "ｃａｆé"])
def test_labels_that_look_alike_stay_apart_with_a_note(respelt):
    trace = traces.read(["café", "bar", respelt, "bar"])
    assert trace.labels == ("café", "bar", respelt)
    [note] = [note for note in trace.notes if "look alike" in note]
    assert ascii(respelt) in note


@pytest.mark.parametrize("shift", [-50, 50])
def test_later_readings_that_leave_the_fitted_range_give_a_warning(shift):
    values = np.arange(200.0) % 10
    assert traces.read(values, fit_share=0.5).warnings == ()
    values[-25:] += shift
    with pytest.warns(UserWarning, match="25% of the later readings.* 0 to 9.*`edges`"):
        traces.read(values, fit_share=0.5)
    assert traces.read(values, fit_share=0.5, edges=[-45, 5, 55]).warnings == ()


def test_later_categories_that_the_fit_lacks_give_a_warning():
    with pytest.warns(UserWarning, match="40% of the later readings are categories"):
        traces.read(["on", "off"] * 8 + ["eco"] * 4, fit_share=0.5)
