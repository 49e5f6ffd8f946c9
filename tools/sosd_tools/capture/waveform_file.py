"""Writing a test waveform: as SigMF, .npy or CSV, or as the raw samples that SDR tools play."""

from collections.abc import Iterable
from pathlib import Path
from typing import Final

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.atomic import is_signed, replacing, require_replaceable
from sosd_model.files.results import require_output, require_writable, stamp
from sosd_model.files.sidecar import checksum
from sosd_tools.capture.packet_waveform import PacketWaveform
from sosd_tools.capture.streamed import Pieces, write_array
from sosd_tools.capture.transmit import Transmission
from sosd_tools.readers.binary import raw_type_of, sample_type
from sosd_tools.readers.facts import WAVEFORM, WAVEFORM_FORMAT, Facts
from sosd_tools.readers.sigmf_file import DATA, META, NAMESPACE
from sosd_tools.readers.table import progress

WAVEFORM_SUFFIXES: Final = (META, ".npy", ".csv")
#: A raw file's peak magnitude, as a share of full scale. An SDR's interpolation filters overshoot.
PEAK: Final = 0.8


class WaveformFile:
    """An output that has been checked, before any long work, to be writable and not the user's.

    Attributes:
        raw_type: The type of a raw file's samples. None for the other formats.
        rails: 2 if that type is I/Q, and 1 if it is real. None if the format holds either.
    """

    def __init__(self, path: Path, raw_type: str | None, inputs: Iterable[Path]) -> None:
        self._path, self.raw_type, self.rails = path, raw_type or raw_type_of(path), None
        if not self.raw_type:
            require_output(path, (*WAVEFORM_SUFFIXES, ".cs8", ".cu8", ".cs16", ".cf32"))
            require_waveform_output(path, inputs)
            return
        dtype, parts = sample_type(self.raw_type)
        named = raw_type_of(path) or self.raw_type
        if path.suffix.lower() in WAVEFORM_SUFFIXES or sample_type(named) != (dtype, parts):
            raise InputError(f"the name {path} suggests another format than raw {self.raw_type}")
        self.rails = 2 if dtype.kind == "c" else parts
        require_writable([path], inputs, with_sidecar=True)

    def write(self, sent: Transmission | PacketWaveform) -> tuple[Facts, float]:
        """Write the waveform. Returns what the file states, and the factor on its samples."""
        iq = sent.channel.baseband
        if self.rails not in (None, 1 + iq):
            kinds = ("real", "I/Q")
            raise InputError(f"{self.raw_type} is {kinds[not iq]}, and the waveform is {kinds[iq]}")
        facts = Facts(sent.sample_rate, sent.period, sent.bits, count := len(sent))
        pieces = progress(sent.chunks(), "writing")
        if not self.raw_type:
            write_waveform(self._path, pieces, count, iq, facts)
            return facts, 1.0
        peak = max(float(np.abs(chunk).max(initial=0)) for chunk in sent.chunks())
        dtype, _ = sample_type(self.raw_type)
        # The bladeRF's SC16 Q11 is 12 bits in 16.
        half = 2.0 ** (11 if self.raw_type.lower() == "sc16q11" else 8 * dtype.itemsize - 1)
        whole, zero = dtype.kind in "iu", half if dtype.kind == "u" else 0
        scale = PEAK * (half if whole else 1) / (peak or 1)
        scaled = (np.rint(x.view(float) * scale) + zero if whole else x * scale for x in pieces)
        write_array(self._path, scaled, dtype, count, _about(facts) | {"raw_type": self.raw_type})
        return facts, scale


def _about(facts: Facts) -> dict[str, object]:
    return stamp("waveform") | {"format": WAVEFORM_FORMAT} | vars(facts)


def require_waveform_output(path: Path, inputs: Iterable[Path]) -> None:
    require_output(path, WAVEFORM_SUFFIXES)
    require_writable([path], inputs)

    def is_ours(data: Path) -> bool:
        return path.exists() and is_signed(path) and checksum(data).encode() in path.read_bytes()

    if path.suffix.lower() == META:
        require_replaceable(path.with_suffix(DATA), is_ours)


def write_waveform(path: Path, pieces: Pieces, count: int, iq: bool, facts: Facts) -> None:
    """Write `count` samples in single precision, with the facts that `sosd detect` needs."""
    dtype = np.dtype("<c8" if iq else "<f4")
    if path.suffix.lower() == ".npy":
        write_array(path, pieces, dtype, count, _about(facts))
        return
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".csv":
            lines = [*(f"# {line}" for line in facts.lines()), "i,q" if iq else "amplitude", ""]
            file.write("\n".join(lines).encode())
            row = "%.9g,%.9g\n" if iq else "%.9g\n"
            for piece in pieces:
                numbers = piece.astype(dtype).view("<f4").tolist()
                file.write((row * len(piece) % tuple(numbers)).encode())
        else:
            with replacing(path.with_suffix(DATA)) as data, data.open("wb") as samples:
                samples.writelines(piece.astype(dtype).tobytes() for piece in pieces)
                samples.flush()
                file.write(_sigmf_metadata(iq, facts, checksum(data)).encode())


def _sigmf_metadata(iq: bool, facts: Facts, sha512: str) -> str:
    from sigmf import SigMFFile

    fields = {
        "core:datatype": "cf32_le" if iq else "rf32_le",
        "core:description": WAVEFORM,
        "core:extensions": [{"name": NAMESPACE, "version": "1.0.0", "optional": True}],
        "core:sample_rate": facts.sample_rate,
        "core:sha512": sha512,
        f"{NAMESPACE}:format": WAVEFORM_FORMAT,
        f"{NAMESPACE}:symbol_period": facts.symbol_period,
        f"{NAMESPACE}:bits": facts.bits,
    }
    recording = SigMFFile(global_info={k: v for k, v in fields.items() if v is not None})
    recording.add_capture(0)
    return f"{recording.dumps()}\n"
