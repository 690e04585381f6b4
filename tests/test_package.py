"""The promises of the package as a whole: its names, its layers and its manual."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# Programs rely on these. Add to them with care, and never take one away.
PUBLIC = {
    "": "Evaluation Frontier Model Policy Simulation Solution WhittleIndex __version__ agents "
    "bench closed_form evaluate frontier network plots policies scenarios simulate solve sources "
    "structure traces whittle_index wrappers",
    ".agents": "NAMES Run settings train",
    ".bench": "load",
    ".closed_form": "average_aoci average_cost average_update_cost optimal_threshold "
    "relaxed_threshold",
    ".network": "Bound Network Optimum Run SCHEDULERS Score bound optimum scheduler score train",
    ".plots": "learning_curves policy_map",
    ".policies": "Policy periodic sample_at_change threshold zero_wait",
    ".sb3": "AoCIVecEnv GapCallback",
    ".scenarios": "HARD SUITE model",
    ".sources": "equiprobable sticky walk",
    ".structure": "aoi_optimal_policy condition return_probability sufficient_threshold "
    "true_threshold",
    ".traces": "Replay Trace fit_source hindsight_optimum read replay write_synthetic_log",
    ".wrappers": "LadderFeatures ScaledFeatures StateIndex",
}
LAYERS = [
    "_version _util",
    "table_io",
    "process",
    "exact matrix_files",
    "sources",
    "model",
    "policies scenarios",
    "envs",
    "adapters",
    "closed_form structure wrappers",
    "oracle",
    "reporting",
    "sb3",
    "agents",
    "plots",
    "sweeps",
    "paper bench traces network",
    "cli",
]


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names(name):
    module = import_module(f"aoci_gym{name}")
    assert sorted(module.__all__) == PUBLIC[name].split()
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    for each in module.__all__:
        assert getattr(module, each) is not None
        assert re.search(rf"[`.]{each}`", manual)


def _nodes():
    for path in (ROOT / "aoci_gym").rglob("*.py"):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_bytes())))


def test_imports_point_down():
    rank = {name: index for index, layer in enumerate(LAYERS) for name in layer.split()}
    for path, node in _nodes():
        here = path.relative_to(ROOT).parts[1].removesuffix(".py")
        if isinstance(node, ast.ImportFrom) and node.module.startswith("aoci_gym"):
            for there in node.module.split(".")[1:2] or [each.name for each in node.names]:
                # The package's own front door is for the command alone.
                below = rank.get(there, rank["cli"] - 1) < rank.get(here, len(LAYERS))
                assert below or there == here, f"{path} imports {there}"


def test_an_underscore_name_stays_in_its_module():
    of_libraries = {"_asdict", "_exit", "_fields", "_replace"}
    for path, node in _nodes():
        if isinstance(node, ast.ImportFrom):
            used = [each.name for each in node.names]
        else:
            foreign = isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
            used = [node.attr] if foreign and node.attr not in of_libraries else []
        assert not [name for name in used if re.match("_[a-zA-Z]", name)], f"{path}:{node.lineno}"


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
