"""The warnings of `complete`. Rows and columns are counted from 1."""

from collections.abc import Sequence

import numpy as np

Names = tuple[Sequence[str] | None, Sequence[str] | None]
"""The rows' and the columns', where they have any."""

_NAMED = 10
_KINDS = ("row", "column")


def _some(texts: list[str], count: int, between: str = ", ") -> str:
    return between.join(texts) + (f" and {count - len(texts):,} more" if count > len(texts) else "")


def _name(axis: int, at: int, names: Names) -> str:
    own = names[axis]
    return f"{at + 1}" if own is None else f"{at + 1} {str(own[at]).strip()!r}"


def _lines(axis: int, marked: np.ndarray, names: Names) -> str:
    at = np.flatnonzero(marked)
    texts = [_name(axis, one, names) for one in at[:_NAMED]]
    return f"{_KINDS[axis]}{'s' * (len(at) > 1)} {_some(texts, len(at))}"


def empty(rows: int, columns: int) -> str:
    return (
        f"{rows:,} of the rows and {columns:,} of the columns have no observed entry. "
        "They are filled with the mean of the others, which is a guess."
    )


def unseen(columns: np.ndarray, names: Names) -> str:
    return f"There is no observed entry in {_lines(1, columns, names)}, so the gaps there are filled with 0."


def wild(marked: np.ndarray, given: np.ndarray, names: Names) -> str:
    at = np.argwhere(marked)
    cells = [
        f"row {_name(0, row, names)}, column {_name(1, column, names)} ({given[row, column]:g})"
        for row, column in at[:_NAMED]
    ]
    return (
        "Outliers, far from what the other entries predict, were left out of the fit: "
        f"{_some(cells, len(at), '; ')}. They stay in the result. Correct or empty them, "
        "or give --keep-outliers (keep_outliers=True) to fit them too."
    )


def apart(marked: np.ndarray, names: Names) -> str:
    first = marked[marked.any(axis=1).argmax()]
    block = (marked == first).all(axis=1)
    return (
        f"The entries form disconnected blocks, with no row or column in common, so the {marked.sum():,} "
        f"gaps between them are guesses. One block has {_lines(0, block, names)}, and no link to "
        f"{_lines(1, first, names)}. Add entries that join the blocks, or complete each alone."
    )


def undetermined(marked: np.ndarray, names: Names) -> str:
    return (
        f"Too few entries are observed to determine {marked.sum():,} of the gaps at this rank, so their "
        f"values are guesses: in {_lines(0, marked.max(axis=1), names)}, at "
        f"{_lines(1, marked.max(axis=0), names)}. Add entries there."
    )


def unconverged(method: str) -> str:
    advice = "a larger lambda" if method == "ifbmc" else "ifbmc, or a larger lambda"
    return f"{method} ran out of iterations while the filled entries were still moving. Try {advice}."


OFF_CENTRE = (
    "The columns lie far from zero, and with lambda set they were fitted as they are. "
    "If they have different units, give --standardize (standardize=True)."
)
