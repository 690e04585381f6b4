"""The solver's kernels give the same answers in the interpreter as compiled, to rounding."""

import math
import os
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import aoci_gym
from aoci_gym import Model, evaluate, policies, solve
from aoci_gym._util import jit
from aoci_gym.bench.digests import package_digest
from aoci_gym.oracle.solve import METHODS
from tests import reference

FIRST_ANSWERS = """
import sys
import aoci_gym

best = aoci_gym.solve("{env_id}")
assert aoci_gym.evaluate("{env_id}", best).gap == 0
print(best.average_cost, "numba" in sys.modules, aoci_gym.__file__)
"""


def interpreted():
    return patch.object(jit, "_work_left", math.inf)


def assert_same_solution(ours, compiled):
    assert ours.average_cost == pytest.approx(compiled.average_cost, rel=1e-9, abs=1e-12)
    assert type(ours.average_cost) is type(compiled.average_cost)
    np.testing.assert_array_equal(ours.policy.table, compiled.policy.table)
    np.testing.assert_allclose(ours.q_values, compiled.q_values, rtol=1e-7, atol=1e-7)


@settings(max_examples=60)
@given(reference.any_models(observe_content=True), st.integers(0, 99), st.booleans())
def test_solutions_and_scores_agree(model, seed, is_stochastic):
    assume(reference.solvable(model))
    table = np.random.default_rng(seed).random(model.table_shape)
    for policy in (table if is_stochastic else table.round(), policies.sample_at_change()):
        with interpreted():
            score = evaluate(model, policy, horizon=30)
        assert asdict(score) == pytest.approx(asdict(evaluate(model, policy, horizon=30)))
    compiled = solve(model)
    with interpreted():
        assert_same_solution(solve(model), compiled)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_agrees_where_more_actions_change_than_an_int8_holds(method):
    model = Model("sticky:2,0.9", 0.8, max_aoci=24 if method == "structured" else 14)
    compiled = solve(model, method)
    with interpreted():
        ours = solve(model, method)
        assert_same_solution(ours, compiled)
    assert method == "value-iteration" or ours.iterations == compiled.iterations


def first_answers(env_id, **options):
    program = FIRST_ANSWERS.format(env_id=env_id)
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, **options)
    cost, has_numba, package = printed.split(maxsplit=2)
    assert float(cost) == pytest.approx(solve(env_id).average_cost, rel=1e-12)
    return has_numba == "True", package


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCI-Frugal-v0"])
def test_the_first_answers_need_no_compiler(env_id):
    needs_numba, _ = first_answers(env_id)
    assert not needs_numba


def test_the_package_works_from_a_zip_file(tmp_path):
    shutil.copytree(
        Path(aoci_gym.__file__).parent,
        tmp_path / "tree" / "aoci_gym",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    archive = shutil.make_archive(str(tmp_path / "package"), "zip", tmp_path / "tree")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": archive}}
    _, package = first_answers("AoCI-v0", **options)
    assert package.startswith(archive)

    program = (
        "import numpy as np\n"
        "from aoci_gym.bench.digests import package_digest\n"
        "from aoci_gym.network.scheduling.joint_iteration import _keep_lower\n"
        "best = np.ones(1)\n"
        "_keep_lower(np.zeros(1), 1, best, np.zeros(1, np.int16))\n"
        "print(best[0], package_digest())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, **options)
    assert printed.split() == ["0.0", package_digest()]
