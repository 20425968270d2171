"""Hashing of 64-bit arrays, for splits that stay put and for fingerprints."""

from hashlib import blake2b

import numpy as np


def mix(bits: np.ndarray) -> np.ndarray:
    """Scramble uint64 values, with SplitMix64's constants."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def salted(hashes: np.ndarray, salt: str) -> np.ndarray:
    """Other hashes, unrelated to those of any other salt."""
    return mix(hashes + np.frombuffer(blake2b(salt.encode(), digest_size=8).digest(), "<u8"))


def within_share(user_hashes: np.ndarray, item_hashes: np.ndarray, share: float) -> np.ndarray:
    """Which pairs fall in a random share. A smaller share is a subset of a larger one."""
    return mix(user_hashes + item_hashes) < np.uint64(min(int(share * 2.0**64), 2**64 - 1))


def rating_hashes(items: np.ndarray, values: np.ndarray) -> np.ndarray:
    """One hash for each rating. Their wrapping sum is a fingerprint that no order changes."""
    bits = (values.astype(np.float32) + np.float32(0)).view(np.uint32).astype(np.uint64)
    return mix(((items.astype(np.uint64) + np.uint64(1)) << np.uint64(32)) | bits)
