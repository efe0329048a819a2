"""Counts of the decisions at which a rule could not do its job, which become a cell's notes."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

# A fault that matters only when it lasts is noted from this many repeats a replicate.
_REPEATS = 0.1


@dataclass
class Doubts:
    """Each count is of decisions, summed over replicates, so batches can be added together.

    ``counts`` holds every doubt by its text. Those in ``repeats`` are harmless when they happen now
    and then, so there it counts the decisions at which one followed on from the decision before.
    """

    no_data: int = 0
    failed_refits: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    repeats: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: Self) -> "Doubts":
        total = Doubts(self.no_data + other.no_data, self.failed_refits + other.failed_refits)
        for part in (self, other):
            total.counts.update(part.counts)
            total.repeats.update(part.repeats)
        return total

    def notes(self, replicates: int) -> list[str]:
        """What a reader of the verdict should be told, with how often it happened."""
        return [
            f"{text} ({_how_often(count, replicates)})."
            for text, count in sorted(self.counts.items())
            if text not in self.repeats or self.repeats[text] >= _REPEATS * replicates
        ]

    def to_text(self) -> str:
        return json.dumps(vars(self), sort_keys=True)

    @classmethod
    def from_text(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {name: Counter(fields[name]) for name in ("counts", "repeats")})


def _how_often(count: int, replicates: int) -> str:
    if count < replicates:
        return f"{count:,} decision{'s' * (count != 1)} in {replicates:,} replicates"
    mean = f"{count / replicates:.3g}"
    return f"{mean} decision{'s' * (mean != '1')}" + " a replicate" * (replicates > 1)
