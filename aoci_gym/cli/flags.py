"""The flags that commands share. The docstring under a field is its text in `--help`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from aoci_gym import Model, scenarios, sources
from aoci_gym._util import files
from aoci_gym._util.checks import short_repr
from aoci_gym.process import channels
from aoci_gym.process.stochastic import MAX_STATES

Switch = Annotated[bool, Parameter(negative=())]
JsonFlag = Annotated[
    Switch, Parameter(name="--json", help="Print the result as JSON, and nothing else.")
]
RepeatedFlag = Annotated[list[str] | None, Parameter(negative=())]

_MATRIX_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".npy")


@Parameter(name="*", group="Model")
@dataclass(frozen=True)
class CostFlags:
    p_success: str | None = None
    """The chance that an update is delivered. AoCI-v0 has 0.9. With a channel, one for each of its
    states, such as 0.9,0.1."""
    update_cost: float | None = None
    """The cost of one update. AoCI-v0 has 12."""
    weight: float | None = None
    """The weight of the update cost. AoCI-v0 has 1."""
    max_aoci: float | None = None
    """The cap of the AoCI. AoCI-v0 has 100."""
    max_aoi: float | None = None
    """The cap of the AoI. By default, that of the AoCI."""

    def given_keywords(self) -> dict[str, Any]:
        """Returns the flags that were typed, as keywords of `Model`."""
        keywords = {name: value for name, value in asdict(self).items() if value is not None}
        keywords.pop("env", None)  # a subclass's scenario is no keyword
        if self.p_success is not None:
            chances = parse_numbers("--p-success", self.p_success)
            keywords["p_success"] = chances if len(chances) > 1 else chances[0]
        return keywords


@Parameter(name="*", group="Model")
@dataclass(frozen=True)
class KeywordFlags(CostFlags):
    source: str | None = None
    """equiprobable:M, walk:M,p_forward, sticky:M,p_stay, or a CSV, JSON or .npy matrix file."""
    observe_content: Annotated[bool | None, Parameter(negative=())] = None
    """Add the last received value to the observation."""
    channel: str | None = None
    """bursty:p_fade,p_recover, or a matrix file. --p-success then has an entry for each state."""
    battery: float | None = None
    """How many updates the battery holds. It needs --p-harvest."""
    p_harvest: float | None = None
    """The chance of gaining one charge in a slot."""
    penalty: str | None = None
    """aoci (the default), aoi, power:k, deadline:d, or a cost for each AoCI, such as 0,0,1,5."""

    def given_keywords(self) -> dict[str, Any]:
        """Returns the flags that were typed, as keywords of `Model`, with matrix files read."""
        keywords = super().given_keywords()
        if self.source and _is_matrix_file(self.source):
            keywords["source"] = _read_matrix(self.source, sources.matrix_of)
        if self.channel and _is_matrix_file(self.channel):
            keywords["channel"] = _read_matrix(self.channel, channels.matrix_of)
        if self.penalty and not self.penalty[0].isalpha():  # a list of costs, and not a name
            keywords["penalty"] = parse_numbers("--penalty", self.penalty)
        return keywords

    def files(self) -> list[Path]:
        """Returns the matrix files that the flags name."""
        given = (self.source, self.channel)
        return [Path(text) for text in given if text and _is_matrix_file(text)]


@Parameter(name="*", group="Model")
@dataclass(frozen=True)
class ModelFlags(KeywordFlags):
    env: str = "AoCI-v0"
    """The scenario that the other flags alter."""

    def keywords(self) -> dict[str, Any]:
        """Returns the scenario's keywords, as the other flags alter them."""
        return scenarios.keywords(self.env) | self.given_keywords()

    def model(self) -> Model:
        return Model(**self.keywords())

    def shows_features(self) -> bool:
        """Returns whether the scenario is a Box twin, whose features a user's function is given."""
        return scenarios.is_box_id(self.env)


DEFAULT_MODEL = ModelFlags()


def parse_numbers(flag: str, text: str, separator: str = ",") -> list[float]:
    """Returns the numbers in a flag's text, or raises a `ValueError` that names the flag."""
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise ValueError(
            f"{flag} must be numbers with {separator!r} between them, not {short_repr(text)}"
        ) from None


def check_output(out: Path, *inputs: Path | str | None) -> None:
    """Raises unless `out` can be written, and is none of the files that the user gave as input."""
    existing_inputs = [path for path in inputs if path and Path(path).exists()]
    if out.exists() and any(out.samefile(path) for path in existing_inputs):
        raise ValueError(f"--out {out} is the input itself: name another file")
    files.check_writable(out)


def unused_path(path: Path) -> Path:
    """Returns the path, numbered if need be so that it overwrites nothing of an earlier run."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


def _is_matrix_file(text: str) -> bool:
    """Returns whether a flag's text is a file's name, and not one such as "walk:4,0.2"."""
    path = Path(text)
    return path.suffix.lower() in _MATRIX_SUFFIXES or path.is_file()


def _read_matrix(path: str, check: Callable[[Any], object]) -> list[list[float]]:
    """Returns the matrix in a file. `check` raises if it is not one that the flag can take."""
    from aoci_gym.cli.matrix_files import read_matrix

    return read_matrix(Path(path), MAX_STATES, check)
