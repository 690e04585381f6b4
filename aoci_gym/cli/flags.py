"""The flags that commands share."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from aoci_gym import Model, scenarios, sources
from aoci_gym._util import files
from aoci_gym._util.checks import short_repr
from aoci_gym.process import channels
from aoci_gym.process.stochastic import MAX_STATES

Switch = Annotated[bool, Parameter(negative=())]
Json = Annotated[
    Switch, Parameter(name="--json", help="Print the result as JSON, and nothing else.")
]
Names = Annotated[list[str] | None, Parameter(negative=())]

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

    def given(self) -> dict[str, Any]:
        """The flags that were typed, as keywords of `Model`."""
        values = {
            each.name: getattr(self, each.name) for each in fields(self) if each.name != "env"
        }
        if self.p_success is not None:
            chances = numbers("--p-success", self.p_success)
            values["p_success"] = chances if len(chances) > 1 else chances[0]
        return {name: value for name, value in values.items() if value is not None}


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

    def given(self) -> dict[str, Any]:
        keywords = super().given()
        for keyword, check in (("source", sources.matrix_of), ("channel", channels.matrix_of)):
            if (path := Path(keywords.get(keyword, ""))) in self.files():
                from aoci_gym.matrix_files import read_matrix

                keywords[keyword] = read_matrix(path, MAX_STATES, check)
        if self.penalty and not self.penalty[0].isalpha():
            keywords["penalty"] = numbers("--penalty", self.penalty)
        return keywords

    def files(self) -> list[Path]:
        """Those that the flags name."""
        paths = [Path(text) for text in (self.source, self.channel) if text]
        return [path for path in paths if path.suffix.lower() in _MATRIX_SUFFIXES or path.is_file()]


@Parameter(name="*", group="Model")
@dataclass(frozen=True)
class ModelFlags(KeywordFlags):
    env: str = "AoCI-v0"
    """The scenario that the other flags alter."""

    def keywords(self) -> dict[str, Any]:
        return scenarios.keywords(self.env) | self.given()

    def model(self) -> Model:
        return Model(**self.keywords())


DEFAULT_MODEL = ModelFlags()


def numbers(flag: str, text: str, separator: str = ",") -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise ValueError(
            f"{flag} must be numbers with {separator!r} between them, not {short_repr(text)}"
        ) from None


def check_output(out: Path, *inputs: Path | str | None) -> None:
    """That `out` can be written, and is no file that the user gave as input."""
    if out.exists() and any(each and Path(each).exists() and out.samefile(each) for each in inputs):
        raise ValueError(f"--out {out} is the input itself: name another file")
    files.check_writable(out)


def unused_path(path: Path) -> Path:
    """A default name must not overwrite what an earlier run saved."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
