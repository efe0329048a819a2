"""Named random streams that every operating model and procedure shares.

A stream is keyed by the seed, its name and a fixed-size block of replicates, and is drawn year by
year. So a replicate's noise does not depend on what else is run, or on how many replicates or
years there are.
"""

import hashlib
import threading
from typing import Literal

import numpy as np

from mse.om.arrays import Array, read_only

BLOCK = 1024

Distribution = Literal["standard_normal", "random"]


class Streams:
    """Draws each stream on first use, and keeps it for the other cells."""

    def __init__(self, seed: int, years: int) -> None:
        self.seed, self.years = seed, years
        self._drawn: dict[tuple[str, str, range], Array] = {}
        self._lock = threading.Lock()

    def draw(self, name: str, distribution: Distribution, replicates: range) -> Array:
        """Read-only (year + 1, replicate)."""
        start, stop = replicates.start, replicates.stop
        # What starts within a block is cut from whole blocks, which are kept for the next cut.
        whole = range(start - start % BLOCK, stop + -stop % BLOCK) if start % BLOCK else replicates
        key = (name, distribution, whole)
        with self._lock:
            if key not in self._drawn:
                self._drawn[key] = read_only(self._generate(name, distribution, whole))
            drawn = self._drawn[key]
        return drawn[:, start - whole.start : stop - whole.start] if start % BLOCK else drawn

    def _generate(self, name: str, distribution: Distribution, replicates: range) -> Array:
        digest = hashlib.sha256(f"{distribution}/{name}".encode()).digest()
        words = np.frombuffer(digest[:16], "<u4").tolist()
        draws = np.empty((self.years + 1, len(replicates)))
        for first in range(0, len(replicates), BLOCK):
            block = (replicates.start + first) // BLOCK
            seed = np.random.SeedSequence(self.seed, spawn_key=(*words, block))
            generator = np.random.Generator(np.random.PCG64(seed))
            part = draws[:, first : first + BLOCK]
            part[:] = getattr(generator, distribution)((len(draws), BLOCK))[:, : part.shape[1]]
        return draws
