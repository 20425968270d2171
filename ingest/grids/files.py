"""A matrix or an image from a file and back, in the format that the file's suffix names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ingest.export.files import replacing
from ingest.grids.images import FORMATS, Canvas, check_image, read_image, write_image
from ingest.grids.sheets import Layout, read_sheet, without_rounding_error, write_sheet
from ingest.readers.files import ReadError
from models.errors import UsageError

_TEXT = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Source:
    """Float64 values with NaN in the gaps, and what else the file held."""

    values: np.ndarray
    layout: Layout = field(default_factory=Layout)
    canvas: Canvas = field(default_factory=lambda: Canvas(white=None))
    is_image: bool = False


def read_source(path: Path, mask: Path | None = None, **dialect: Any) -> Source:
    """`dialect` is for `read_sheet`. With no mask, an image's gaps are its fully transparent pixels."""
    source = _read(path, **dialect)
    alpha = source.canvas.alpha
    if mask is not None:
        missing = _read_mask(mask, source.values.shape)
    elif alpha is not None and not alpha.all():
        missing = alpha == 0
    elif path.suffix.lower() in FORMATS and not np.isnan(source.values).any():
        raise UsageError(f"Give --mask: an image of the size of {path}, white where a pixel is missing.")
    else:
        return source
    source.values[missing] = np.nan
    if alpha is not None and missing.ndim == 2:
        alpha = np.where(missing & (alpha == 0), np.uint8(255), alpha)
    return replace(
        source, canvas=replace(source.canvas, alpha=None if alpha is None or alpha.min() == 255 else alpha)
    )


def read_numbers(path: Path) -> np.ndarray:
    """A further input, such as a start point, in any of the formats."""
    return _read(path).values


def _read(path: Path, **dialect: Any) -> Source:
    if not path.exists() or path.is_dir():
        raise ReadError(f"There is no file {path}. Give a .npy file, a CSV file or an image.")
    if path.suffix.lower() in FORMATS:
        pixels, canvas = read_image(path)
        return Source(pixels, canvas=canvas, is_image=True)
    if path.suffix.lower() == ".npy":
        return _read_array(path)
    return Source(*read_sheet(path, **dialect))


def _read_array(path: Path) -> Source:
    try:
        # Mapping checks the header against the file's size before any memory is taken, and runs no pickle.
        array = np.lib.format.open_memmap(path, "r")
    except (ValueError, EOFError):
        raise ReadError(f"{path} is not a whole array of numbers. Save it again with numpy.save.") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (2, 3):
        raise ReadError(
            f"{path} holds {array.dtype} in the shape {array.shape}. Give a matrix of real numbers."
        )
    return Source(np.array(array, np.float64), canvas=Canvas(255 if array.dtype == np.uint8 else None))


def _read_mask(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """True where an entry is missing: the lighter half of an image's greys, or any number but 0."""
    mask = _read(path)
    values, white = mask.values, mask.canvas.white
    if path.suffix.lower() in FORMATS and white:
        values = values.mean(axis=2) if values.ndim == 3 else values
        if mask.canvas.alpha is not None:
            values = values * (mask.canvas.alpha / 255)
        # Masks that programs write may hold 0 and 1, or 0 and 255 in a deeper file.
        top = values.max()
        values = values > (top if top in (1, 255) else white) / 2
    if values.shape not in (shape, shape[:2]):
        sizes = (" × ".join(map(str, each)) for each in (values.shape, shape[:2]))
        raise ReadError("The mask {} has {} entries, but must have {} (rows × columns).".format(path, *sizes))
    return values != 0


@contextmanager
def writing(path: Path, source: Source) -> Iterator[Callable[[np.ndarray, bool], None]]:
    """A function that writes values as the source was laid out. The file appears only once it is whole.

    Its second argument says that the values are an exact fit. A path that can't take the result is refused
    at once, before the work.
    """
    suffix = path.suffix.lower()
    if suffix in FORMATS:
        check_image(path, source.values.shape)
    elif suffix in _TEXT and source.values.ndim != 2:
        raise UsageError(f"{path} can't hold a colour image. Write an image or a .npy file.")
    elif suffix not in (".npy", *_TEXT):
        raise UsageError(f"--out takes a .npy, .csv or .tsv file or an image such as .png, not {path}.")
    layout = source.layout
    if suffix == ".tsv":
        layout = replace(layout, separator="\t")
    elif suffix == ".csv" and layout.separator != ";":
        layout = replace(layout, separator=",", decimal=".")

    with replacing(path) as file:

        def write(values: np.ndarray, exact: bool) -> None:
            if suffix in FORMATS:
                write_image(file, suffix, values, source.canvas)
            elif suffix in _TEXT:
                if exact:
                    values = np.where(values == source.values, values, without_rounding_error(values))
                write_sheet(file, values, layout)
            else:
                np.save(file, values)

        yield write
