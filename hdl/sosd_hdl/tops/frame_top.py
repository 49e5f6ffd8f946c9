"""What the ACR, the detector and the core share: their test cases are frames of samples or z."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Final

import numpy as np

from sosd_hdl.detectors.detector import SEARCHES
from sosd_hdl.ports import Lanes, Stream
from sosd_hdl.tops.description import Description, last_beat
from sosd_model.arrays import Flags, Ints
from sosd_model.config import Config
from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.frames import recomputed, sample_frame, z_frame
from sosd_model.vectors.layouts import Layout, frame_layout
from sosd_model.vectors.vector_set import Vectors
from sosd_model.vectors.waveforms import scaled_blocks, snr_name, waveform_stream

LAST_BEAT: Final = "the last beat of a frame"
LAST_SYMBOL: Final = "the last symbol of a frame"

_FRAME_BLOCKS = 20
_BUNDLE_NODES = 2048
_PIPELINE_CLOCKS = 20


def z_stream(config: Config, last: str) -> Stream:
    meaning = "a row of z; lane d-1 holds z(i-d, i)"
    return Stream(Lanes(config.block_size, config.z_bits, meaning, name="z"), last)


def search_clocks(frame: Case, config: Config) -> Ints:
    """What each block adds to `stat_cycles`."""
    found = frame.detection
    if config.fixed_time:
        return np.full_like(found.nodes, config.search_clocks)
    starts = np.arange(0, len(frame.z), config.block_size)
    flips = np.minimum(len(frame.z) - starts, config.block_size) + 1
    capped = (found.stopped | found.cut_off) & (config.stop_fill == "flip")
    clocks: Ints = found.nodes + capped * flips
    return clocks


class FrameTop(Description):
    unit, templates = "blocks", "llrs"

    def case(
        self, name: str, frames: Sequence[Ints], design: Design, reference: bool = False
    ) -> Case:
        (frame,) = frames
        respond = z_frame if self.source == "z" else sample_frame
        return respond(name, frame, design, reference=reference)

    def recomputed(self, case: Case, design: Design, reference: bool) -> Case:
        return recomputed(case, self.config, reference)

    @property
    def layout(self) -> Layout:
        return frame_layout(self.source, self.config)

    @classmethod
    def takes(cls, vectors: Vectors) -> bool:
        usable = cls.source != "z" or vectors.design.config.takes_z
        return usable and cls.source in vectors.frames[0].streams

    def corners(
        self,
        design: Design,
        seed: int = 0,
        channel: Channel | None = None,
        only: Collection[str] | None = None,
    ) -> Vectors:
        cases = corner_vectors(design, self.name, seed, channel=channel or MODELS["cm2"]).frames
        return self.vectors(design, (case for case in cases if only is None or case.name in only))

    def short_corners(self, design: Design, clocks: int) -> Vectors:
        config, block_clocks = self.config, SEARCHES[self.config.search].block_clocks
        cases = corner_vectors(design, self.name, most_nodes=_BUNDLE_NODES).frames
        costs = [
            len(case.streams[self.source])
            + sum(block_clocks(config, nodes) for nodes in case.detection.nodes.tolist())
            for case in cases
        ]
        cheapest_first = sorted(range(len(cases)), key=costs.__getitem__)
        whole = [n for n in cheapest_first if len(cases[n].z) >= config.block_size]
        # Waveforms and changes of settings are the longest frames, but one of each is worthwhile.
        waveform = next(n for n, case in enumerate(cases) if case.name.endswith("dB"))
        change = next(n for n, case in enumerate(cases) if case.change)
        chosen = {whole[0]}
        for n in (waveform, change, *cheapest_first):
            if sum(costs[k] for k in chosen | {n}) <= clocks:
                chosen.add(n)
        # The testbench times the first block, which must be whole for that.
        first = min(chosen.intersection(whole))
        return self.vectors(design, (cases[n] for n in (first, *sorted(chosen - {first}))))

    def waveforms(
        self,
        design: Design,
        channels: Sequence[Channel],
        esn0_db: Sequence[float],
        count: int,
        seed: int,
    ) -> Iterator[tuple[str, Vectors]]:
        for point, level in enumerate(esn0_db):
            blocks = len(range(point, count, len(esn0_db)))
            in_frame = min(max(blocks // len(channels), 1), scaled_blocks(design, _FRAME_BLOCKS))
            rng = np.random.default_rng([seed, point])
            for vectors in waveform_stream(
                design, channels, level, blocks, in_frame, rng, priors=True
            ):
                yield snr_name(level), vectors

    def stimulus(self, case: Case) -> tuple[Ints, Flags]:
        beats = case.streams[self.source]
        return beats, last_beat(len(beats))

    def expected(self, case: Case) -> tuple[Ints, Ints, Ints]:
        found, size, symbol = case.detection, self.config.block_symbols, np.arange(len(case.z))
        block, last = symbol // size, last_beat(len(symbol))
        at_the_end = last if self.sink == "z" else block == len(found.nodes) - 1
        fields = {
            "negative": found.signs < 0,
            "block_last": last | (symbol % size == size - 1),
            "stopped": found.stopped[block],
            "cut_off": found.cut_off[block],
            "truncated": at_the_end & (case.truncated and self.source != "z"),
            "nodes": found.nodes[block],
        }
        parts = [fields[part.name].astype(np.int64) << part.offset for part in self.interface.user]
        return case.streams[self.sink], np.sum(parts, axis=0), last.astype(np.int64)

    def counters(self, cases: Sequence[Case]) -> dict[str, int]:
        nodes = np.concatenate([case.detection.nodes for case in cases])
        return super().counters(cases) | {
            "blocks": len(nodes),
            "nodes": int(nodes.sum()),
            "cycles": sum(int(search_clocks(case, self.config).sum()) for case in cases),
            "max_nodes": int(nodes.max(initial=0)),
        }

    def place(self, beat: int) -> str:
        return "block {}, symbol {}".format(*divmod(beat, self.config.block_symbols))

    def inputs_behind(self, case: Case, beat: int) -> list[str]:
        config = self.config
        first = beat - beat % config.block_symbols
        rows = case.z[first : first + config.block_size].tolist()
        lines = [f"the block's z, from the row of symbol {first}: {rows}"]
        if case.prior is not None:
            lines.append(f"their priors: {case.prior[first : first + len(rows)].tolist()}")
        if self.source == "samples":
            beats = case.streams["samples"]
            start = first * config.symbol_beats
            end = min(self.beats_before(first + len(rows)), len(beats))
            shown = np.array2string(beats[start:end].ravel(), 10**6, separator=", ", threshold=256)
            lines.insert(0, f"the block's input, beats {start} to {end - 1} of its frame: {shown}")
        return lines

    def change_point(self, case: Case) -> tuple[int, int]:
        assert case.change
        config = self.config
        # These outputs show that the search has taken the rows that have gone in.
        taken = case.change.first_symbol(config.block_symbols) - config.block_size + config.sliding
        return self.beats_before(case.change.after), taken

    def clocks(self, case: Case) -> int:
        config, searches = self.config, self._searches(case)
        # A trellis ends L rows late, and a pipeline gives each block one clock in every D.
        rounds = config.block_size * config.sliding + (config.pipeline_depth or 0)
        searching = (searches + config.block_symbols).sum() + rounds * searches.max(initial=0)
        return len(case.streams[self.source]) + int(searching)

    def reset_points(
        self, cases: Mapping[int, Case], rng: np.random.Generator
    ) -> Iterator[tuple[int, int, Sequence[int]]]:
        number = max(cases, key=lambda n: self._searches(cases[n])[:1].sum())
        loading = self.beats_before(min(self.config.block_size, len(cases[number].z)))
        searching = int(self._searches(cases[number])[:1].sum())
        yield number, loading + min(searching // 2, _PIPELINE_CLOCKS) + searching // 3 + 2, ()
        yield number, int(rng.integers(1, max(loading, 1) + 1)), ()
        yield number, int(rng.integers(1, self.clocks(cases[number]) + 2 * _PIPELINE_CLOCKS)), ()
        if self.config.pipeline_depth or self.config.sliding:
            # These hold many blocks at once, which only a long frame puts in flight.
            number = max(cases, key=lambda n: len(cases[n].z))
            beats = len(cases[number].streams[self.source])
            for stalls in ((), (9, 99)):
                yield number, int(rng.integers(beats // 2, beats)) + 1, stalls

    def beats_before(self, symbols: int) -> int:
        """Input beats up to the end of so many information symbols."""
        return symbols if self.source == "z" else (symbols + 1) * self.config.symbol_beats

    def _searches(self, case: Case) -> Ints:
        return search_clocks(case, self.config)[: 0 if self.sink == "z" else None]
