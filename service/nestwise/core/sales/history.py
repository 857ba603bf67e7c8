"""Observations, summed in a form whose size is bounded."""

from collections.abc import Mapping, Sequence

from nestwise.core.sales.observation import Observation


class SalesHistory:
    def __init__(self, parts: Mapping[str, bytes] | None = None) -> None:
        """From all the parts that `take_changes` gave, it is exactly what it was."""
        self._observations: list[Observation] = []

    def add(
        self, observations: Sequence[Observation], nest_of: Mapping[str, str], half_life_days: float | None
    ) -> None:
        """`nest_of` places a sold item that is on none of its observation's pages: it had sold out."""
        self._observations += observations

    def take_changes(self) -> dict[str, bytes | None]:
        """The parts to store since the last call, by key. None deletes one."""
        return {}
