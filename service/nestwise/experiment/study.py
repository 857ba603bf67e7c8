"""What every study is, and what the user asks of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from nestwise.experiment.workers import Task

Outcomes = Mapping[Task, list[float]]


class Study(Protocol):
    @property
    def tasks(self) -> Sequence[Task]: ...

    def report(self, outcomes: Outcomes) -> str:
        """Writes the study's files, and returns what to tell the user."""


@dataclass(frozen=True, kw_only=True)
class Request:
    trials: int | None = None  # this and the horizon: None is each study's own default
    horizon: int | None = None
    items: tuple[int, ...] = ()  # in a nest of Figure 1's markets; none: the paper's three sizes
    seed: int = 0
    confidence_scale: float = 1.0
    policies: frozenset[str] = frozenset()  # none: all

    def seeds(self, usual_trials: int = 1) -> range:
        return range(self.seed, self.seed + (self.trials or usual_trials))

    def includes(self, policy: str) -> bool:
        return not self.policies or policy in self.policies
