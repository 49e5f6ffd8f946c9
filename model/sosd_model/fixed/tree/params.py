"""The tree search's own keys."""

from typing import Final

from sosd_model.errors import InputError, one_of
from sosd_model.fixed.params import SearchParams

STOP_FILLS: Final = ("clip", "flip")
TREE_LIMITS: Final = {"pipeline_depth": (2, 16), "engines": (1, 8), "metric_bits": (2, 32)}


class TreeParams(SearchParams):
    """What a tree search reads of a `Config`."""

    stop_fill: str
    pipeline_depth: int | None
    engines: int | None

    def _check_tree(self) -> None:
        self._require_ranges(TREE_LIMITS)
        one_of("stop_fill", self.stop_fill, STOP_FILLS)
        if self.engines is not None and self.pipeline_depth is None:
            raise InputError("engines needs pipeline_depth: only the pipelined form has several")

    @property
    def pipelined(self) -> bool:
        return self.pipeline_depth is not None
