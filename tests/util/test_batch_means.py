import functools

import numpy as np

from aoci_gym._util.batch_means import batch_lengths


def test_lengths_do_not_overflow_where_default_integers_have_32_bits(monkeypatch):
    monkeypatch.setattr(np, "arange", functools.partial(np.arange, dtype=np.int32))
    lengths = batch_lengths(10**8)
    assert set(lengths) == {3_333_333, 3_333_334}
    assert lengths.sum() == 10**8
