"""A pipe as the words of a whole receiver's ADC, in bounded memory and with little delay."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, naming
from sosd_tools.capture.levels import (
    Flat,
    Scaling,
    dc_and_noise,
    fits,
    is_synthetic,
    largest_peaks,
    scaling_for,
)
from sosd_tools.capture.options import Options
from sosd_tools.capture.samples import checked_period
from sosd_tools.capture.words import (
    DesignFor,
    Words,
    load_words,
    require_match,
    require_receiver_options,
)
from sosd_tools.readers.binary import raw_type_of, sample_type
from sosd_tools.readers.formats import HEAD_BYTES, is_text, refuse_known_format, signed_format
from sosd_tools.readers.integers import stored_word, word_values, wrap_warning

STDIN = Path("-")

_MOST_BYTES = 1 << 20
# Less than this waits for more, since it would not show its level.
_FEWEST_PERIODS = 32
_PROBE_NUMBERS = 2048
# The level of a piece is the one that so many of its periods reach, which leaves out glitches.
_PEAK_RANK = 8
# The AGC follows smaller changes of level by itself.
_RESCALE_RATIO = 4


@contextmanager
def opened_words(path: Path, options: Options, design_for: DesignFor) -> Iterator[Words]:
    """The words of a file, a named pipe, or standard input. Only raw samples are streamed."""
    if not (path == STDIN or path.is_fifo()):
        yield load_words(path, options, design_for)
        return
    require_receiver_options(options)
    hints = options.hints
    with ExitStack() as stack:
        with naming(Path("standard input") if path == STDIN else path):
            if path == STDIN and (sys.stdin is None or sys.stdin.isatty()):
                raise InputError("nothing is piped into it")
            source = sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
            assert isinstance(source, io.BufferedIOBase)
            if not (head := source.read(HEAD_BYTES)):
                raise InputError("it is empty")
            raw_type, signed = hints.raw_type or raw_type_of(path), signed_format(head)
            if hints.skip is None and not signed:
                refuse_known_format(head)
            words: Words | None = None
            if raw_type and (hints.skip is not None or not signed):
                words = PipeWords(source, head, raw_type, options, design_for)
            elif not (signed or is_text(head)):
                raise InputError("state the type of its raw samples, as in --raw-type cs16")
        if words is None:
            hints.report("only raw samples are streamed, so the pipe is read to its end first")
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sosd-")), "pipe")
            with copy.open("wb") as file:
                file.write(head)
                shutil.copyfileobj(source, file)
            words = load_words(copy, options, design_for)
        yield words


class PipeWords(Words):
    """Raw samples. There is no looking ahead, so their scaling follows their level."""

    def __init__(
        self,
        source: io.BufferedIOBase,
        head: bytes,
        raw_type: str,
        options: Options,
        design_for: DesignFor,
    ) -> None:
        hints = options.hints
        for name in ("variable", "columns", "radix", "transpose", "valid", "interleave"):
            if getattr(hints, name):
                raise InputError(f"{hints.prefix}{name} does not apply to a stream of raw samples")
        dtype, parts = sample_type(raw_type)
        is_iq = parts == 2 or dtype.kind == "c" or hints.iq
        super().__init__(design_for(1 + is_iq), options, options.sample_rate)
        stated = options.symbol_period and checked_period(options.symbol_period, self.rate)
        require_match(self.design, max(1 + is_iq, self.rails), stated)
        self._source, self._head, self._raw_type = source, head, raw_type
        self._dtype = np.empty(0, dtype).real.dtype
        self._word = stored_word(hints) if hints.word else None
        self._standing = self.may_stand(raw_type)
        self._measured = False
        _enlarge(source)

    def __iter__(self) -> Iterator[Ints]:
        for samples in self._pieces():
            if samples.dtype.kind == "f" and not np.isfinite(samples).all():
                self.warn("it holds NaN or infinity, which is taken as 0; check --raw-type")
                samples = np.where(np.isfinite(samples), samples, 0)
            if self._word:
                samples = word_values(samples.astype(np.float64), self._word)
            measured, first = self._measured, not self.count
            self._follow_level(samples)
            if first:
                stored = f"{self._word} in {self._raw_type}" if self._word else self._raw_type
                probe = samples[:_PROBE_NUMBERS]
                if warning := wrap_warning(probe, stored, self._dtype, self.options.hints):
                    self.warn(warning)
            if first or measured != self._measured:
                self.options.hints.report(self.summary())
            done, self.count = self.count * self.rails, self.count + len(samples) // self.rails
            yield (self.scaling or Scaling()).words(samples, self.rails, self.bits, done)

    def _pieces(self) -> Iterator[Flat]:
        """Whole samples, as many as have come."""
        sample_bytes = self._dtype.itemsize * self.rails
        waiting, skip = self._head, self.options.hints.skip or 0
        while True:
            waiting += (more := self._source.read1(_MOST_BYTES))
            waiting, skip = waiting[skip:], max(skip - len(waiting), 0)
            count = len(waiting) // sample_bytes
            if count and (not more or count >= _FEWEST_PERIODS * self.period):
                yield np.frombuffer(waiting, self._dtype, count * self.rails)
                waiting = waiting[count * sample_bytes :]
            if not more:
                break
        if waiting:
            self.warn(f"it ends inside a sample, so it is cut off or is not {self._raw_type}")

    def _follow_level(self, samples: Flat) -> None:
        probe = samples.reshape(-1, self.rails)[:: len(samples) // _PROBE_NUMBERS | 1]
        dc, noise = dc_and_noise(probe, self.rails, self.options.dc)
        bound = max(samples.max().item(), -samples.min().item())
        if self._standing and fits(samples, self.bits) and not is_synthetic(noise, bound):
            return
        self._standing = False
        # The cheap bound on the peak usually shows that the noise sets the gain.
        wanted = scaling_for(dc, noise, 0, self.bits)
        if gain := self.given_gain():
            wanted = Scaling(gain, dc)
        elif wanted != scaling_for(dc, noise, 1.5 * bound + abs(dc), self.bits):
            peaks = largest_peaks(samples, self.rails, self.period, dc, _PEAK_RANK)
            wanted = scaling_for(dc, noise, peaks[0] or peaks[-1], self.bits)
        now = self.scaling if self._measured else None
        if wanted and not (now and 1 / _RESCALE_RATIO < wanted.gain / now.gain < _RESCALE_RATIO):
            self.scaling, self._measured = wanted, True
        self.scaling = self.scaling or Scaling(1.0, dc)


def _enlarge(pipe: io.BufferedIOBase) -> None:
    """Linux's default of 64 kB is under a millisecond of an SDR's samples."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _MOST_BYTES)
