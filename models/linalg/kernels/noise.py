"""Random numbers that depend only on a seed and a position, so that no cut into blocks changes a fit.

It is all branch-free 32-bit arithmetic, which the compiler vectorizes.
"""

import numpy as np

from models.linalg.kernels.compiler import device
from models.linalg.kernels.simd import bits_of_float, float_from_bits

f32, u32 = np.float32, np.uint32
_LINEAR, _CUBIC = f32(1.5976), f32(0.070566)
_LN2 = f32(np.log(2))


@device
def scramble(bits: int) -> np.uint32:
    """A 32-bit hash, with the constants of Wellons' lowbias32."""
    x = u32(bits)
    x = u32(u32(x ^ (x >> u32(16))) * u32(0x7FEB352D))
    x = u32(u32(x ^ (x >> u32(15))) * u32(0x846CA68B))
    return u32(x ^ (x >> u32(16)))


@device
def _log(x: np.float32) -> np.float32:
    bits = bits_of_float(x)
    mantissa = float_from_bits((bits & 0x7FFFFF) | 0x3F800000)
    y = (mantissa - f32(1)) / (mantissa + f32(1))
    series = f32(2) * y * (f32(1) + y * y * (f32(1 / 3) + y * y * (f32(1 / 5) + y * y * f32(1 / 7))))
    return f32(np.int32((bits >> 23) - 127)) * _LN2 + series


@device
def normal(stream: np.uint32, position: int) -> np.float32:
    """A standard normal number.

    The normal distribution function is within 2e-4 of the logistic of 1.5976 x + 0.070566 x³, so a
    uniform number's log-odds and two Newton steps on that cubic invert it.
    """
    bits = scramble(u32(stream + u32(u32(position) * u32(0x9E3779B9))))
    chance = (f32(np.int32(bits >> u32(9))) + f32(0.5)) * f32(2.0**-23)
    odds = _log(chance / (f32(1) - chance))
    x = odds / np.sqrt(_LINEAR * _LINEAR + f32(0.45) * abs(odds))
    x = (odds + f32(2) * _CUBIC * x * x * x) / (_LINEAR + f32(3) * _CUBIC * x * x)
    return (odds + f32(2) * _CUBIC * x * x * x) / (_LINEAR + f32(3) * _CUBIC * x * x)
