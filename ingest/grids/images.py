"""Images as arrays of height × width, or height × width × 3."""

from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image, ImageOps

from ingest.readers.files import ReadError
from models.errors import UsageError

FORMATS = {
    **{".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF", ".bmp": "BMP"},
    **{".webp": "WEBP", ".gif": "GIF", ".pgm": "PPM", ".ppm": "PPM", ".pbm": "PPM"},
}
_QUALITY: dict[str, dict[str, Any]] = {"JPEG": {"quality": 95}, "WEBP": {"lossless": True}}
_DEEP_FORMATS = ("PNG", "TIFF", "PPM")
_WITH_ALPHA = ("PNG", "TIFF", "WEBP")


@dataclass(frozen=True)
class Canvas:
    """What an image had beside its pixels' values. `white` is the largest value, or None for floats."""

    white: int | None = 255
    alpha: np.ndarray | None = None
    profile: bytes | None = None


def read_image(path: Path) -> tuple[np.ndarray, Canvas]:
    """The pixels as a viewer shows them, so that a mask drawn on a rotated photo fits."""
    with path.open("rb") as file:
        try:
            image = ImageOps.exif_transpose(Image.open(file, formats=sorted(set(FORMATS.values()))))
        except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
            reason = "it is damaged, or no image" if isinstance(error, OSError) else str(error).rstrip(".")
            raise ReadError(f"{path} can't be read: {reason}. Save it again as a PNG.") from None
    profile = image.info.get("icc_profile") if image.mode != "CMYK" else None
    if image.mode == "F" or image.mode.startswith("I"):
        pixels = np.asarray(image, np.float64)
        deep = image.mode != "F" and pixels.min() >= 0 and pixels.max() <= 65535
        return pixels, Canvas(65535 if deep else None, None, profile)
    grey = image.mode in ("1", "L", "LA")
    both = np.asarray(image.convert("LA" if grey else "RGBA"))
    pixels = both[..., 0] if grey else both[..., :3]
    return pixels.astype(np.float64), Canvas(
        255, both[..., -1] if both[..., -1].min() < 255 else None, profile
    )


def check_image(path: Path, shape: tuple[int, ...]) -> None:
    if len(shape) == 3 and shape[2] not in (1, 3):
        raise UsageError(f"{path} can't hold {shape[2]} channels. Write a .npy file instead.")


def write_image(file: IO[bytes], suffix: str, pixels: np.ndarray, canvas: Canvas) -> None:
    """Values are rounded and clipped to the depth of the source, or to 8 bits if the format has no more."""
    kind, white = FORMATS[suffix], canvas.white
    pixels = pixels[..., 0] if pixels.shape[2:] == (1,) else pixels
    if white is None and kind == "TIFF" and pixels.ndim == 2:
        image = Image.fromarray(pixels.astype(np.float32))
    elif white == 65535 and kind in _DEEP_FORMATS:
        image = Image.fromarray(np.clip(np.rint(pixels), 0, white).astype(np.uint16))
    else:
        # Floats are taken to run from 0 to 1 unless they clearly run further.
        white = white or (1 if np.quantile(pixels, 0.99) < 2 else 255)
        image = Image.fromarray(np.clip(np.rint(pixels * (255 / white)), 0, 255).astype(np.uint8))
        if canvas.alpha is not None and kind in _WITH_ALPHA:
            image.putalpha(Image.fromarray(canvas.alpha))
    image.save(file, kind, icc_profile=canvas.profile, **_QUALITY.get(kind, {}))
