"""What a user can ask of a fit. Imports nothing heavy, so that `--help` can list the methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from models.errors import UsageError

METHODS = (
    *("auto", "ifbmc", "fbmc", "ista", "istra", "alter-ista", "alter-istra", "alter-nn", "smajor"),
    *("irnri", "eirnri", "pirnn", "pgd-soft", "pgd-hard", "pgd-lq", "pgd-scad", "pgd-mcp", "bias"),
)

Progress = Callable[[str, int, int | None], None]
"""Called with a stage's name, the steps done in it, and their total when that is known."""


def silent(stage: str, done: int, total: int | None) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True)
class Options:
    """A method and its settings. `refine=None` means the method's default: only `auto` is refined."""

    method: str = "auto"
    refine: bool | None = None
    rank: int | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    text_model: str | None = None
    """A sentence encoder for the items' text: its name on the Hugging Face hub, or a folder."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise UsageError(f"Unknown method {self.method!r}. Choose one of: {', '.join(METHODS)}.")
        if self.rank is not None and self.rank < 1:
            raise UsageError(f"--rank must be 1 or more, not {self.rank}. Leave it out to find the rank.")
        if self.seed < 0:
            raise UsageError(f"--seed must be 0 or more, not {self.seed}.")

    def with_parameters(self, parameters: Mapping[str, float]) -> "Options":
        """These options with more parameters. One that is already set stays."""
        return replace(self, parameters={**parameters, **self.parameters})

    @property
    def refined(self) -> bool:
        return self.method == "auto" if self.refine is None else self.refine
