"""Each method's solver, and the check of a user's settings against it."""

from collections.abc import Mapping

from models.completion.solvers.alter import AlterIsta, AlterIstra, AlterNn
from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.ifbmc import Fbmc, Ifbmc
from models.completion.solvers.irnri import Eirnri, Irnri, Pirnn
from models.completion.solvers.ista import Ista, Istra
from models.completion.solvers.pgd import PgdHard, PgdLq, PgdMcp, PgdScad, PgdSoft
from models.completion.solvers.smajor import Smajor
from models.errors import UsageError
from models.options import Options

SOLVERS: dict[str, type[Solver]] = {
    "ifbmc": Ifbmc,
    "fbmc": Fbmc,
    "ista": Ista,
    "istra": Istra,
    "alter-ista": AlterIsta,
    "alter-istra": AlterIstra,
    "alter-nn": AlterNn,
    "smajor": Smajor,
    "irnri": Irnri,
    "eirnri": Eirnri,
    "pirnn": Pirnn,
    "pgd-soft": PgdSoft,
    "pgd-hard": PgdHard,
    "pgd-lq": PgdLq,
    "pgd-scad": PgdScad,
    "pgd-mcp": PgdMcp,
}

PATH_PARAMETERS = {
    "lambda": Parameter(
        None, "the last penalty level, as a share of the level that gives rank 0", 0, 1, "(]"
    ),
    "tau": Parameter(None, "the factor between one penalty level and the next", 0.05, 0.99, "[]"),
    "steps": Parameter(None, "iterations at each penalty level", 1, 10_000, "[]"),
}
"""The continuation's settings, which every method has."""


def parameters_of(method: str) -> Mapping[str, Parameter]:
    """What `--set` reaches. `auto` picks its own solver, so only the continuation's settings apply to it."""
    if method == "bias":
        return {}
    return PATH_PARAMETERS if method == "auto" else {**PATH_PARAMETERS, **SOLVERS[method].parameters}


def check_options(options: Options) -> None:
    """Refuse an unknown parameter, or a value outside its range, before any work is done."""
    check_parameters(options.method, parameters_of(options.method), options.parameters)


def check_parameters(method: str, known: Mapping[str, Parameter], given: Mapping[str, float]) -> None:
    for name, value in given.items():
        if name not in known:
            choice = f"It takes: {', '.join(known)}." if known else "It takes none: leave out --set."
            raise UsageError(f"{method} has no parameter {name!r}. {choice}")
        if not known[name].allows(value):
            raise UsageError(f"{name} ({known[name].meaning}) must be in {known[name].range}, not {value:g}.")
