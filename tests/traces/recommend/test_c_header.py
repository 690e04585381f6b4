"""The exported header is compiled, and must send in the very slots that the replay sends in."""

import shutil
import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from aoci_gym import Model, Policy, policies, traces
from aoci_gym.traces.recommend.c_header import format_c_header
from aoci_gym.traces.recommend.rules import SIMPLEST_FIRST, UpdateRule, fit_rules
from aoci_gym.traces.scoring import sample_replay
from aoci_gym.traces.synthetic import synthetic_values

COMPILERS = {"C": ["cc", "-x", "c", "-std=c99"], "C++": ["c++", "-x", "c++", "-std=c++11"]}
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
HOSTILE = ["*/ x /*", "back\\", "??/", '"q"', "a\nb", "é1", "温度", "%s $name", "\x01" + "7"]

# Reads each slot's level and whether the channel is up, and prints whether it sends.
FIRMWARE = """
uint32_t aoci = 1, aoi = 1;
int delivered_level, level, is_up;
if (scanf("%d", &delivered_level) != 1) return 1;
while (scanf("%d %d", &level, &is_up) == 2) {
    int known_level = AOCI_RULE_READS_EVERY_SLOT ? level : -1;
    int sends = aoci_rule_should_send(aoci, aoi, delivered_level, known_level);
    int delivered = sends && is_up;
    aoci = delivered && level != delivered_level ? 1 : aoci + 1;
    aoi = delivered ? 1 : aoi + 1;
    if (delivered) delivered_level = level;
    printf("%d\\n", sends);
}
"""


@pytest.fixture(params=COMPILERS)
def run_program(request, tmp_path):
    """Compiles a header with the body of a main function, and returns the numbers it prints."""
    compiler = COMPILERS[request.param]
    if shutil.which(compiler[0]) is None:
        pytest.skip(f"there is no {request.param} compiler")

    def run_program(header, body, words=(), flags=()):
        (tmp_path / "rule.h").write_text(header, encoding="ascii")
        includes = '#include "rule.h"\n#include "rule.h"\n#include <stdio.h>\n'
        (tmp_path / "main.c").write_text(f"{includes}int main(void) {{ {body} return 0; }}\n")
        subprocess.run(
            [*compiler, *STRICT, *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True
        )
        text = " ".join(str(word) for word in words)
        env = {"ASAN_OPTIONS": "detect_leaks=0"}  # which needs rights that a container may lack
        output = subprocess.check_output([tmp_path / "main"], input=text, text=True, env=env)
        return [int(word) for word in output.split()]

    return run_program


@pytest.fixture(scope="module")
def fitted():
    """Returns a trace, a model with caps that it reaches, and rules by name."""
    trace = traces.read(synthetic_values(1500), levels=5)
    source = traces.fit_source(trace)
    model = Model(source, p_success=0.7, max_aoci=40, max_aoi=12, observe_content=True)
    rules = fit_rules(model, trace, reading_cost=0.1, seed=0)
    rules["never"] = UpdateRule(policies.threshold(41))
    rules["any table"] = UpdateRule(Policy(np.random.default_rng(0).random((41, 13, 5)) < 0.2))
    return trace, model, rules


def zero_wait_header(trace):
    return format_c_header(UpdateRule(policies.zero_wait()), Model(), trace, "rule")


@pytest.mark.parametrize("name", [*SIMPLEST_FIRST, "never", "any table"])
def test_firmware_sends_when_the_replay_does(run_program, fitted, name):
    trace, model, rules = fitted
    rule = rules[name]
    levels = trace.levels.copy()
    levels[100:130] = trace.n_levels  # a category that the fit never saw
    path = sample_replay(model, levels, rule.table(model), on_change=rule.is_on_change, seed=0)
    words = [levels[0], *np.column_stack([levels, path.delivered])[1:].ravel()]
    header = format_c_header(rule, model, trace, "rule")
    assert run_program(header, FIRMWARE, words) == path.sent[1:].tolist()


@pytest.mark.parametrize("name", ["learned", "model-content", "any table"])
def test_no_argument_reads_out_of_bounds(run_program, fitted, name):
    trace, model, rules = fitted
    body = """
        unsigned long aoci, aoi;
        int level;
        while (scanf("%lu %lu %d", &aoci, &aoi, &level) == 3)
            printf("%d ", aoci_rule_should_send((uint32_t)aoci, (uint32_t)aoi, level, level));
    """
    ages, levels = [0, 1, 7, 12, 13, 41, 2**32 - 1], [-(2**31), -1, 0, 4, 5, 2**31 - 1]
    cases = list(product(ages, ages, levels))
    header = format_c_header(rules[name], model, trace, "rule")
    sends = run_program(header, body, np.ravel(cases), SANITIZERS)
    table = rules[name].table(model).reshape(41, 13, -1)
    last = table.shape[2] - 1
    for (aoci, aoi, level), answer in zip(cases, sends, strict=True):
        if aoci > 0:
            assert (
                answer
                == table[min(aoci, 40), np.clip(aoi, 1, 12), level if 0 <= level < last else last]
            )


def test_edges_are_exact(run_program):
    edges = np.array([-1e300, -0.1, 1e-7, 0.1 + 0.2, 1 / 3, 20, 1e22])
    readings = np.concatenate([edges, np.nextafter(edges, -np.inf)]).tolist()
    trace = traces.read(readings, edges=edges.tolist())
    body = 'double x; while (scanf("%lf", &x) == 1) printf("%d ", aoci_rule_level(x));'
    assert run_program(zero_wait_header(trace), body, readings) == trace.levels.tolist()


def test_steps_that_equal_an_edge_keep_their_level(run_program):
    totals = (4000 + np.cumsum(np.random.default_rng(0).integers(0, 4, 300)) / 10).round(1).tolist()
    trace = traces.read(totals, diff=True, edges=[0.1, 0.2, 0.3])
    body = """
        double x, last;
        if (scanf("%lf", &last) != 1) return 1;
        for (; scanf("%lf", &x) == 1; last = x) printf("%d ", aoci_rule_level(x, last));
    """
    assert run_program(zero_wait_header(trace), body, totals) == trace.levels.tolist()


def test_names_from_the_log_stay_text(run_program):
    column = "".join(HOSTILE)
    trace = replace(traces.read(HOSTILE), column=column)
    body = """
        const char *c;
        for (int i = 0; i < AOCI_RULE_LEVELS; i++) {
            for (c = aoci_rule_labels[i]; *c; c++) printf("%d ", (unsigned char)*c);
            printf("%d ", aoci_rule_level(aoci_rule_labels[i]));
        }
        for (c = AOCI_RULE_COLUMN; *c; c++) printf("%d ", (unsigned char)*c);
        printf("%d", aoci_rule_level("unknown"));
    """
    expected = [byte for level, label in enumerate(HOSTILE) for byte in (*label.encode(), level)]
    expected += [*column.encode(), len(HOSTILE)]
    assert run_program(zero_wait_header(trace), body) == expected


def test_the_names_come_from_the_files_name():
    rule = UpdateRule(policies.periodic(4))
    header = format_c_header(rule, Model(), traces.read([1, 2, 3]), "2nd  Shed__é")
    assert "int aoci_2nd_shed_should_send(" in header
    assert "return aoi >= 4;" in header
