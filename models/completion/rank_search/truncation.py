"""Drop the directions that only fit noise.

One penalty has to both keep noise out and leave the signal alone, so its best level lets in a tail of
small noise directions. Where the spectrum and validation both show such a tail, the path is followed
again with the rank held to the rest, which lets the penalty fall further.
"""

from dataclasses import replace

import numpy as np

from models.completion.rank_search import path
from models.completion.rank_search.task import Completion, Task, Validation
from models.completion.solvers.base import Solver
from models.options import Options, Progress

GAP = 2.0
TAIL_GAIN = 2e-3
"""A tail follows a gap of that ratio, and saves less than this share of the validation error."""
_WORTH_IT = 5e-4
_MOST_ERRORS = 30_000


def useful_rank(found: Completion, validation: Validation) -> int:
    """The directions before the tail, or all of them if there is none."""
    solver = found.state.solver
    ordered = solver.problem.weighted(solver.estimate.truncated(solver.estimate.rank))
    every = slice(None, None, len(validation) // _MOST_ERRORS + 1)
    rows, columns = validation.rows[every], validation.columns[every]
    terms = ordered.left[rows] * ordered.right[columns] * ordered.values.astype(np.float32)
    missed = np.cumsum(terms, axis=1) + (found.offsets.at(rows, columns) - validation.values[every])[:, None]
    errors = np.sqrt(np.mean(missed**2, axis=0))
    gaps = ordered.values >= GAP * np.append(ordered.values[1:], 0)
    ends = np.flatnonzero(gaps & (errors <= (1 + TAIL_GAIN) * errors.min()))
    return int(ends[0]) + 1 if len(ends) else found.interactions.rank


def truncate_rank(
    found: Completion,
    task: Task,
    validation: Validation,
    method: type[Solver],
    options: Options,
    progress: Progress,
) -> Completion:
    """A completion of lower rank than the one `path.search` found, if it is better; else that one."""
    rank = found.interactions.rank
    if rank < 2 or not len(validation) or options.rank or "lambda" in options.parameters:
        return found
    useful = useful_rank(found, validation)
    # The last few values always fall steeply, since they have only just passed the threshold.
    if 3 * useful > 2 * rank:
        return found
    held = replace(options.with_parameters(found.choices.get("settings", {})), rank=useful)
    truncated = path.search(task, validation, method, held, progress)
    if validation.rmse(truncated.estimate) > (1 - _WORTH_IT) * validation.rmse(found.estimate):
        return found
    return replace(truncated, choices=found.choices | truncated.choices | {"rank": useful})
