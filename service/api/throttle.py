"""The limits on a key's requests and on wrong keys. Each worker counts for itself."""

import ipaddress
import math
import threading
import time
from collections.abc import Hashable, Mapping
from typing import Any

from werkzeug.exceptions import TooManyRequests

from service.api.limits import GUESS_PAUSE_SECONDS, WRONG_KEYS_A_MINUTE

_REMEMBERED = 10_000


class _Recent(dict[Hashable, Any]):
    """Forgets what was put longest ago, so that no client can fill the memory. Put under a lock."""

    def put(self, key: Hashable, value: Any = None) -> None:
        self.pop(key, None)
        self[key] = value
        if len(self) > _REMEMBERED:
            del self[next(iter(self))]


class TokenBuckets:
    """A bucket for each name, which holds up to `burst` tokens and gains `rate` of them a second."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst = rate, burst
        self._levels = _Recent()
        self._lock = threading.Lock()

    def wait(self, name: Hashable, *, take: bool = True) -> int:
        """0 if the bucket has a token, else the whole seconds until it has one."""
        with self._lock:
            now = time.monotonic()
            tokens, then = self._levels.get(name, (self._burst, now))
            tokens = min(tokens + (now - then) * self._rate, self._burst)
            if tokens < 1:
                return math.ceil((1 - tokens) / self._rate)
            if take:
                self._levels.put(name, (tokens - 1, now))
            return 0


class RateLimit:
    """So many requests a second for each key. A second's worth may come at once."""

    def __init__(self, rate: float) -> None:
        self._buckets = TokenBuckets(rate, max(rate, 1))
        self._refusal = f"Each worker takes {rate:g} requests a second for a key (RANKFILL_RATE_LIMIT)."

    def count(self, role: str) -> None:
        if seconds := self._buckets.wait(role):
            raise TooManyRequests(f"{self._refusal} Try again in {seconds} s.", retry_after=seconds)


class GuessLimit:
    """Slows the guessing of keys, without locking out those who share the guesser's proxy.

    Refusing only wrong keys would slow nobody, as the right one would still show. So once an address has sent
    too many, each key that is new from it, right or wrong, waits its turn before it is judged.
    """

    def __init__(self) -> None:
        self._failures = TokenBuckets(WRONG_KEYS_A_MINUTE / 60, WRONG_KEYS_A_MINUTE)
        self._trusted, self._wrong = _Recent(), _Recent()
        self._turn, self._lock = threading.Lock(), threading.Lock()

    def count(self, environ: Mapping[str, Any], digest: bytes, role: str | None) -> None:
        """Note an attempt with the key of this digest, which has `role` if it is right. May raise 429."""
        peer = environ.get("REMOTE_ADDR", "")
        # A proxy appends its client's address. Anyone can send the header, so failures never count by it.
        client = peer, environ.get("HTTP_X_FORWARDED_FOR", "").rpartition(",")[2][:64], role
        if client in self._trusted:
            return
        network = _network(peer)
        # A client that repeats an outdated key is not guessing, and must not use up the turns.
        if digest not in self._wrong and (seconds := self._failures.wait(network, take=False)):
            # Only one waits, or guesses would hold all of the worker's threads.
            if not self._turn.acquire(blocking=False):
                raise _too_many(seconds)
            time.sleep(GUESS_PAUSE_SECONDS)
            self._turn.release()
        with self._lock:
            if role:
                self._trusted.put(client)
                return
            self._wrong.put(digest)
        if seconds := self._failures.wait(network):
            raise _too_many(seconds)


def _network(peer: str) -> str:
    """One IPv6 client has a whole /64 to send from."""
    try:
        address = ipaddress.IPv6Address(peer)
    except ValueError:
        return peer
    return str(address.ipv4_mapped or address.packed[:8].hex())


def _too_many(seconds: int) -> TooManyRequests:
    detail = f"Too many wrong keys have come from this address. Check the key, and try again in {seconds} s."
    return TooManyRequests(detail, retry_after=seconds)
