"""The scripts that suit a vector set, each able to judge its own passes."""

from collections.abc import Sequence

from sosd_model.vectors.exchanges import PacketVectors
from sosd_model.vectors.vector_set import AnyVectors
from sosd_tb.scoring.packets import PacketScripts
from sosd_tb.scoring.scoreboard import Score, score
from sosd_tb.scoring.script import Pass, Scripts, Seen


class FrameScripts(Scripts):
    def score(self, passes: Sequence[Pass], seen: Sequence[Seen]) -> Score:
        return score(self._config, self._top, passes, seen)


def scripts_for(vectors: AnyVectors, top: str, seed: int) -> FrameScripts | PacketScripts:
    if isinstance(vectors, PacketVectors):
        return PacketScripts(vectors, seed)
    return FrameScripts(vectors, top, seed)
