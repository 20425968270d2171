"""Named arrays in the safetensors layout, which holds no pickle.

The layout is written and read here because the safetensors library copies in both directions, while a
model of several GiB has to stream out, and workers have to share one mapping of it.
"""

import json
import math
import struct
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

_TYPES = {"F64": "<f8", "I64": "<i8", "U64": "<u8", "F32": "<f4", "I32": "<i4", "U8": "u1"}
_TYPE_NAMES = {np.dtype(code): name for name, code in _TYPES.items()}
_LENGTH = struct.Struct("<Q")
_WRITE_BYTES = 1 << 24


def write(arrays: Mapping[str, np.ndarray], metadata: Mapping[str, str], file: IO[bytes]) -> None:
    # The layout allows no gaps, so the widest types go first to keep every array aligned.
    names = sorted(arrays, key=lambda name: (-arrays[name].itemsize, name))
    header: dict[str, Any] = {"__metadata__": metadata}
    offset = 0
    for name in names:
        array = arrays[name]
        span = [offset, offset := offset + array.nbytes]
        header[name] = {"dtype": _TYPE_NAMES[array.dtype], "shape": array.shape, "data_offsets": span}
    text = json.dumps(header).encode()
    text += b" " * (-(len(text) + _LENGTH.size) % 64)
    file.write(_LENGTH.pack(len(text)) + text)
    for name in names:
        raw = np.ascontiguousarray(arrays[name]).reshape(-1).view(np.uint8)
        for start in range(0, len(raw), _WRITE_BYTES):
            file.write(raw[start : start + _WRITE_BYTES].tobytes())


class Tensors:
    """The arrays in a bytes-like object, whose memory they share. Damage raises one of `ERRORS`."""

    ERRORS = (ValueError, KeyError, TypeError, struct.error)

    def __init__(self, buffer: Any) -> None:
        self._view = memoryview(buffer)
        self._start = _LENGTH.size + _LENGTH.unpack_from(self._view)[0]
        self._header = json.loads(bytes(self._view[_LENGTH.size : self._start]))
        self.metadata: dict[str, str] = self._header["__metadata__"]

    def __getitem__(self, name: str) -> np.ndarray:
        entry = self._header[name]
        count, offset = math.prod(entry["shape"]), self._start + entry["data_offsets"][0]
        return np.frombuffer(self._view, _TYPES[entry["dtype"]], count, offset).reshape(entry["shape"])
