"""Complete a rating matrix by any method: together for the joint methods, else one domain at a time."""

from functools import reduce
from operator import add
from typing import Any

from models.completion.rank_search import domains, path
from models.completion.rank_search.offsets import rating_problem
from models.completion.rank_search.task import Completion, Task, Validation
from models.completion.rank_search.truncation import truncate_rank
from models.completion.solvers.registry import SOLVERS
from models.options import Options, Progress

_BASELINE_ROUNDS = 6


def solver_name(options: Options, domain_count: int) -> str:
    """The method that completes the matrix, which `auto` picks by the number of domains."""
    if options.method != "auto":
        return options.method
    return "ifbmc" if domain_count == 1 else "alter-istra"


def baseline(task: Task) -> Completion:
    """Offsets alone."""
    problem, offsets = rating_problem(task.matrix, task.bounds, _BASELINE_ROUNDS)
    return Completion(problem.zeros(), offsets.background, [0] * len(task.domains))


def search(task: Task, validation: Validation, options: Options, progress: Progress) -> Completion:
    """A completion with its penalty, and so its rank, chosen on the validation ratings."""
    name = solver_name(options, len(task.domains))
    if name == "bias":
        return baseline(task)
    method = SOLVERS[name]
    if method.joint:
        return domains.search(task, validation, method, options, progress)
    parts = []
    for columns in task.domains:
        own = task.only(columns), validation.select_columns(columns), method, options, progress
        parts.append(truncate_rank(path.search(*own), *own))
    return _side_by_side(task, parts)


def refit(
    task: Task, choices: dict[str, Any], start: Completion | None, options: Options, progress: Progress
) -> Completion:
    """A completion with the choices of an earlier `search`, which it starts from if that is given."""
    name = solver_name(options, len(task.domains))
    if name == "bias":
        return baseline(task)
    method = SOLVERS[name]
    if method.joint:
        return domains.refit(task, choices, start, method, options, progress)
    starts = [None] * len(task.domains) if start is None else start.state
    parts = [
        path.refit(task.only(columns), own, begun, method, options, progress)
        for columns, own, begun in zip(task.domains, choices["domains"], starts, strict=True)
    ]
    return _side_by_side(task, parts)


def _side_by_side(task: Task, parts: list[Completion]) -> Completion:
    """Domains that were fitted apart, as one matrix. The curve and the trace are the largest domain's."""
    width, placed = task.matrix.shape[1], list(zip(parts, task.domains, strict=True))
    largest = max(placed, key=lambda pair: task.matrix.T.counts[pair[1]].sum())[0]
    return Completion(
        reduce(add, (part.interactions.placed(columns, width) for part, columns in placed)),
        reduce(add, (part.offsets.placed(columns, width) for part, columns in placed)),
        [part.ranks[0] for part in parts],
        None if len(parts) == 1 else 0,
        {"domains": [part.choices for part in parts]},
        largest.curve,
        largest.trace,
        all(part.converged for part in parts),
        parts,
    )
