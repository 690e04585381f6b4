"""The promises of the package as a whole: its names, its layers and its manual."""

import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest
from matplotlib import pyplot

from aoci_gym import __version__, scenarios

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
# How far a figure that depends on torch's sums may lie from the one in the manual.
SPREAD = {"bias": 10, "gap": 2}

# Programs rely on these. Add to them with care, and never take one away.
PUBLIC = {
    "": "Evaluation Frontier Model Policy RecordGap Simulation Solution Values VectorRecordGap "
    "WhittleIndex __version__ agents bench closed_form collect evaluate frontier mistakes "
    "multi_objective network plots policies scenarios simulate solve sources structure to_policy "
    "traces values whittle_index wrappers",
    ".agents": "NAMES Run load settings train",
    ".bench": "load",
    ".closed_form": "average_aoci average_cost average_update_cost optimal_threshold "
    "relaxed_threshold",
    ".multi_objective": "Score score",
    ".network": "Bound Network Optimum Run SCHEDULERS Score bound load optimum scheduler score "
    "train",
    ".plots": "frontier learning_curves mistake_map pareto_front policy_map",
    ".policies": "Policy periodic sample_at_change threshold zero_wait",
    ".sb3": "AoCIVecEnv GapCallback",
    ".scenarios": "HARD SUITE model sample",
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
    assert dir(module) == PUBLIC[name].split()
    page = (ROOT / f"docs/reference/aoci_gym{name}.md").read_text(encoding="utf-8")
    assert f".. automodule:: aoci_gym{name}\n" in page
    for each in module.__all__:
        if inspect.ismodule(getattr(module, each)):
            assert f".{each}" in PUBLIC
        else:
            assert re.search(rf"^   (~aoci_gym\.)?{each}$|`{each}`", page, re.MULTILINE)


def _public_callables():
    """Yields each public function and class, and each method that is not a library's own."""
    for name in PUBLIC:
        module = import_module(f"aoci_gym{name}")
        for each in module.__all__:
            value = getattr(module, each)
            if callable(value):
                yield value
            if inspect.isclass(value):
                inherited = dir(value.__base__)
                for method, function in inspect.getmembers(value, callable):
                    if not method.startswith("_") and method not in inherited:
                        yield function


def _docstring_omissions(value):
    """Yields what the docstring lacks, of the arguments, the result and an example."""
    docstring = inspect.getdoc(value) or ""
    signature = inspect.signature(value)
    for parameter in signature.parameters:
        is_described = re.search(rf"^    \**{parameter}: \S", docstring, re.MULTILINE)
        # `Model` takes `**misspelt` only to refuse it.
        is_private = parameter in ("self", "misspelt") or parameter.startswith("_")
        if not is_described and not is_private:
            yield parameter
    has_result = signature.return_annotation is not None and not inspect.isclass(value)
    if has_result and not re.search(r"\AReturns\b|^Returns:$", docstring, re.MULTILINE):
        yield "the result"
    # A class of results has no arguments to pass. The function that returns it has the example.
    is_result = inspect.isclass(value) and "Args:" not in docstring
    if not is_result and ">>> " not in docstring:
        yield "an example"


def test_public_docstrings_have_arguments_result_and_example():
    omissions = [
        f"{value.__module__}.{value.__qualname__} lacks {omission}"
        for value in _public_callables()
        for omission in _docstring_omissions(value)
    ]
    assert omissions == []


def _examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readmes_example_ends_near_optimal(capsys):
    """It may print another gap than the README shows, since torch's sums vary by machine."""
    exec("\n".join(_examples(README)), {"__name__": "example"})
    cost, gap = capsys.readouterr().out.splitlines()
    assert f"# {cost}\n" in README.read_text(encoding="utf-8")
    assert float(gap.removeprefix("gap ").removesuffix("%")) < 1


@pytest.mark.parametrize("page", list(filter(_examples, MANUAL)), ids=lambda page: page.name)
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
        if not promised.startswith("about "):
            assert promised in printed
            continue
        _, name, number = promised.split()
        (actual,) = [line.split()[1] for line in printed if line.startswith(f"{name} ")]
        assert float(actual.rstrip("%")) == pytest.approx(
            float(number.rstrip("%")), abs=SPREAD[name]
        )


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_each_script_of_the_gallery_draws_one_figure(script, monkeypatch):
    shown = []
    monkeypatch.setattr(
        pyplot, "show", lambda: shown.extend(map(pyplot.figure, pyplot.get_fignums()))
    )
    pyplot.close("all")
    runpy.run_path(str(script), run_name="__main__")
    (figure,) = shown
    figure.draw_without_rendering()
    pyplot.close("all")
    assert figure.axes[0].has_data()


def test_every_scenario_has_its_map_in_the_manual():
    page = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    assert re.findall(r"\]\(scenarios/(.*)\.png\)", page) == [*scenarios.SUITE, *scenarios.HARD]


def test_the_citation_names_this_release():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.is_file(), "the site cannot link to a folder, or to a missing file"
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]
