"""Which tables hold a set's test cases. There is one for each stream, and an index."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.formats import (
    Format,
    llr_format,
    node_format,
    prior_format,
    sample_format,
    z_format,
)
from sosd_model.settings import Design, Settings, no_limit_words, setting_words
from sosd_model.vectors.cases import Case, Change
from sosd_model.vectors.hex_tables import HexTable

#: The words on a line of frames.hex. The settings come twice: at the start, and after the change.
SETTINGS_COLUMNS: Final = ("clip", "stop", "budget", "z_gain", "z_shift")
FRAME_COLUMNS: Final = ("beats", "symbols", "truncated", "saturations", "change_after")

_MOST_SILENCE: Final = 1 << 28


class Layout(ABC):
    """How one kind of test case is stored.

    Attributes:
        index: The table with a line for each case.
        reset_between: Each case starts from a reset. Otherwise they play back to back.
    """

    index: ClassVar[str]
    reset_between: ClassVar[bool]

    @abstractmethod
    def kind(self, case: Case) -> str:
        """What the manifest calls the input of such cases."""

    @abstractmethod
    def tables(self, config: Config) -> dict[str, HexTable]: ...

    @abstractmethod
    def line(self, case: Case, config: Config) -> list[int]:
        """The case's line in the index."""

    @abstractmethod
    def lengths(self, line: list[int], kind: str, config: Config) -> dict[str, int]:
        """The rows of each stream, according to a line of the index."""

    @abstractmethod
    def case(self, name: str, line: list[int], streams: dict[str, Ints], design: Design) -> Case:
        """The case that was stored so. One that contradicts itself raises `InputError`."""

    def words(self, case: Case, config: Config) -> dict[str, Ints]:
        """What a case adds to each table, one line a row."""
        return {self.index: np.array([self.line(case, config)]), **case.streams}


def frame_columns(config: Config) -> tuple[str, ...]:
    """The words before the settings. All but the first two and the last are a case's `counts`."""
    narrow = ("accumulator_saturations",) * config.accumulator_saturates
    narrow += ("metric_saturations",) * config.metric_saturates
    return *FRAME_COLUMNS[:-1], *narrow, FRAME_COLUMNS[-1]


def settings_columns(config: Config) -> tuple[str, ...]:
    return SETTINGS_COLUMNS if config.takes_z else (*SETTINGS_COLUMNS, "memory")


class FrameLayout(Layout):
    """Frames of samples or of z, with what leaves the correlator and the detector."""

    index, reset_between = "frames", False

    def kind(self, case: Case) -> str:
        return "z" if case.samples is None else "samples"

    def tables(self, config: Config) -> dict[str, HexTable]:
        columns = [*frame_columns(config), *2 * settings_columns(config)]
        bit, wide = Format(1, signed=False), Format(60, signed=False)
        codes = sample_format(config)
        priors = HexTable(prior_format(config), 1, "a symbol: its a-priori LLR")
        return {
            "frames": HexTable(wide, len(columns), f"a frame: {' '.join(columns)}", padded=False),
            "samples": HexTable(codes, config.lanes, "a beat: ADC codes, lane 0 first"),
            "z": HexTable(z_format(config), config.block_size, "a symbol i: z(i-1,i) to z(i-L,i)"),
            **({"prior": priors} if config.prior_bits else {}),
            "llr": HexTable(llr_format(config), 1, "a symbol: its LLR"),
            "decisions": HexTable(bit, 1, "a symbol: 0 for +1, 1 for -1"),
            "nodes": HexTable(node_format(config), 1, "a block: C_SD"),
            "flags": HexTable(bit, 2, "a block: stopped, cut off"),
        }

    def line(self, case: Case, config: Config) -> list[int]:
        change = case.change or Change(0, case.settings)
        counts = (case.counts[name] for name in frame_columns(config)[2:-1])
        line = [len(case.streams.get("samples", ())), len(case.z), *counts, change.after]
        for settings in (case.settings, change.settings):
            line += setting_words(settings, config).values()
        return line

    def lengths(self, line: list[int], kind: str, config: Config) -> dict[str, int]:
        beats, symbols = line[:2]
        return {
            **({"samples": beats} if kind == "samples" else {}),
            **dict.fromkeys(("z", "llr", "decisions"), symbols),
            **({"prior": symbols} if config.prior_bits else {}),
            **dict.fromkeys(("nodes", "flags"), -(-symbols // config.block_symbols)),
        }

    def case(self, name: str, line: list[int], streams: dict[str, Ints], design: Design) -> Case:
        columns = frame_columns(design.config)
        counts = dict(zip(columns, line, strict=False))
        beats, symbols, after = (counts.pop(key) for key in ("beats", "symbols", "change_after"))
        if "samples" in streams:
            if symbols != (beats - 1) // design.config.symbol_beats:
                raise InputError(f"{beats} beats do not make {symbols} information symbols")
            streams["samples"] = streams["samples"].astype(np.int8)
        elif beats or not symbols:
            raise InputError("a frame of z has no beats of samples, and at least one symbol")
        if counts["truncated"] > 1 or (after and after >= symbols):
            raise InputError("truncated must be 0 or 1, and change_after less than symbols")
        halves = np.array_split(line[len(columns) :], 2)
        first, then = (_settings(half.tolist(), design) for half in halves)
        return Case(name, first, streams, counts, Change(after, then) if after else None)


FRAMES: Final = FrameLayout()


def frame_words(frame: Case, config: Config) -> dict[str, Ints]:
    return FRAMES.words(frame, config)


def _settings(words: list[int], design: Design) -> Settings:
    config = design.config
    values: dict[str, Any] = dict(zip(settings_columns(config), words, strict=True))
    for name, all_ones in no_limit_words(config).items():
        values[name] = None if values[name] >= all_ones else values[name]
    values["stop"] = {0: False, 1: True}.get(values["stop"], values["stop"])
    if "memory" in values:
        values["memory"] = 1 << min(values["memory"], 60)
    return Design(config, replace(design.settings, **values)).settings


@dataclass(frozen=True)
class PortLayout(Layout):
    """The beats at a top's two streams, and the stat_ ports named in `counts`. It suits any top."""

    index, reset_between = "exchanges", True

    top: str
    word: Format
    lanes: int
    output_bits: int
    counts: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return "beats", "silence", "outputs", *self.counts

    def kind(self, case: Case) -> str:
        return self.top

    def tables(self, config: Config) -> dict[str, HexTable]:
        wide, output = Format(32, signed=False), Format(self.output_bits, signed=False)
        beat = "a beat: tdata, lane 0 first, and then tlast"
        return {
            self.index: HexTable(wide, len(self.columns), " ".join(self.columns), padded=False),
            "input": HexTable(self.word, self.lanes + 1, beat),
            "output": HexTable(output, 3, "a beat: tdata, tuser and tlast", padded=False),
        }

    def line(self, case: Case, config: Config) -> list[int]:
        beats, outputs = len(case.streams["input"]), len(case.streams["output"])
        return [beats, case.silence, outputs, *(case.counts[name] for name in self.counts)]

    def lengths(self, line: list[int], kind: str, config: Config) -> dict[str, int]:
        return {"input": line[0], "output": line[2]}

    def case(self, name: str, line: list[int], streams: dict[str, Ints], design: Design) -> Case:
        beats, silence, _, *counts = line
        if not beats or not streams["input"][-1, -1] or silence > _MOST_SILENCE:
            raise InputError(
                f"it needs input that ends in tlast, and at most {_MOST_SILENCE} clocks of silence"
            )
        counted = dict(zip(self.counts, counts, strict=True))
        return Case(name, design.settings, streams, counted, silence=silence)
