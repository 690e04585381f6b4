"""The promises of the package as a whole: its names, its layers and its manual."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# Programs rely on these. Add to them with care, and never take one away.
PUBLIC = {
    "": "Evaluation Frontier Model Policy Simulation Solution Values WhittleIndex __version__ "
    "agents bench closed_form evaluate frontier mistakes network plots policies scenarios simulate "
    "solve sources structure traces values whittle_index wrappers",
    ".agents": "NAMES Run load settings train",
    ".bench": "load",
    ".closed_form": "average_aoci average_cost average_update_cost optimal_threshold "
    "relaxed_threshold",
    ".network": "Bound Network Optimum Run SCHEDULERS Score bound optimum scheduler score train",
    ".plots": "learning_curves mistake_map policy_map",
    ".policies": "Policy periodic sample_at_change threshold zero_wait",
    ".sb3": "AoCIVecEnv GapCallback",
    ".scenarios": "HARD SUITE model",
    ".sources": "equiprobable sticky walk",
    ".structure": "aoi_optimal_policy condition return_probability sufficient_threshold "
    "true_threshold",
    ".traces": "Replay Trace fit_source hindsight_optimum read replay write_synthetic_log",
    ".wrappers": "LadderFeatures ScaledFeatures StateIndex",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names(name):
    module = import_module(f"aoci_gym{name}")
    assert sorted(module.__all__) == PUBLIC[name].split()
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    for each in module.__all__:
        assert getattr(module, each) is not None
        assert re.search(rf"[`.]{each}`", manual)


def _examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(_examples, PAGES)), ids=lambda page: page.name)
def test_the_manuals_examples_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    """A comment after `print(...)` that begins with an arrow is the line that it prints."""
    monkeypatch.chdir(tmp_path)
    program = "\n".join(_examples(page))
    if "# ->" not in program:  # it promises no figure, so its training can be cut short
        program = re.sub(r"\.learn\([\d_]+\)", ".learn(500)", program)
    exec(compile(program, page.name, "exec"), {"__name__": "example"})
    printed = capsys.readouterr().out.splitlines()
    assert printed
    for promised in re.findall(r"print\(.*# -> (.*)", program):
        assert promised in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]
