"""SigMF recordings and archives.

The sigmf package writes ours. Its reader mixes up the recordings of one archive, and knows nothing
of gaps or of headers between segments, so the metadata is followed here.
"""

import hashlib
import json
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import IO, Any, Final

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.text import read_text
from sosd_tools.readers.binary import interleaved, sample_type
from sosd_tools.readers.facts import keyed_facts
from sosd_tools.readers.store import Store
from sosd_tools.readers.table import CHUNK, DataTable, Hints, foreign_reader

META: Final = ".sigmf-meta"
DATA: Final = ".sigmf-data"
ARCHIVE: Final = ".sigmf"
#: The extension that holds what SigMF's core has no key for.
NAMESPACE: Final = "sosd"
#: A tar file, plain or in gzip, xz or bzip2, or a zip file that begins with a part of a recording.
PACKED: Final = rb".{257}ustar|\x1f\x8b\x08|\xfd7zXZ|BZh\d1AY|PK\x03\x04.*\.sigmf-"

# Filling longer gaps than this, in samples, would only fill the disk.
_MOST_LOST = 1 << 28
# A time stamp is trusted to its last digit, or to this many seconds if it has fewer digits.
_COARSEST_STAMP = 1e-3


def read_sigmf(path: Path, hints: Hints) -> DataTable:
    with foreign_reader("SigMF recording"):
        suffix = path.suffix.lower()
        return _from_files(path, hints) if suffix in (META, DATA) else _from_archive(path, hints)


def _from_files(path: Path, hints: Hints) -> DataTable:
    meta = path if path.suffix.lower() == META else path.with_suffix(META)
    if hints.variable:
        raise InputError(f"it is one recording, to which {hints.prefix}variable does not apply")
    if not meta.exists():
        raise InputError(f"{meta.name} is missing; state the type with {hints.prefix}raw-type")
    metadata = json.loads(read_text(meta))
    data = meta.with_name(_dataset(meta.name, metadata))
    if not data.is_file():
        raise InputError(f"{data.name}, which holds its samples, is missing")
    return _recording(metadata, Store(data), 0, data.stat().st_size)


def _dataset(meta: str, metadata: Mapping[str, Any]) -> str:
    """The name of the samples' file, which lies in the metadata's own folder."""
    stated = metadata["global"].get("core:dataset")
    return PurePosixPath(stated or PurePosixPath(meta).with_suffix(DATA)).name


def _from_archive(path: Path, hints: Hints) -> DataTable:
    with path.open("rb") as file:
        head = file.read(262)
    if head.startswith(b"PK"):
        with zipfile.ZipFile(path) as zipped:
            return _unpacked(zipped.namelist(), zipped.open, hints, lambda name: None)
    plain = head.endswith(b"ustar")
    if not plain and ARCHIVE not in path.name.lower() and not tarfile.is_tarfile(path):
        raise InputError("it is compressed; unpack it first")
    with tarfile.open(path) as tar:
        members = {member.name: member for member in tar if member.isfile()}

        def in_place(name: str) -> tuple[Store, int, int] | None:
            member = members[name]
            whole = plain and not member.issparse()
            return (Store(path), member.offset_data, member.size) if whole else None

        return _unpacked(list(members), lambda n: tar.extractfile(members[n]), hints, in_place)


def _unpacked(
    names: list[str],
    opened: Callable[[str], IO[bytes] | Any],
    hints: Hints,
    in_place: Callable[[str], tuple[Store, int, int] | None],
) -> DataTable:
    """The chosen recording of an archive. No member is ever written under its own name."""
    # macOS adds a ._ twin for each file.
    metas = [PurePosixPath(n) for n in names if n.endswith(META) and "/._" not in f"/{n}"]
    stems = [meta.stem for meta in metas]
    if len(set(stems)) < len(stems):
        stems = [str(meta.with_suffix("")) for meta in metas]
    if not metas:
        raise InputError("it is an archive with no SigMF recording; unpack it first")
    stem = hints.variable or (stems[0] if len(stems) == 1 else None)
    if stem not in stems:
        fault = f"it has no recording {stem!r}" if stem else f"it has {len(stems)} recordings"
        raise InputError(
            f"{fault}; choose with {hints.prefix}variable from {', '.join(stems[:40])}"
        )
    meta, spelled = metas[stems.index(stem)], {PurePosixPath(name): name for name in names}
    with opened(spelled[meta]) as file:
        metadata = json.loads(file.read(1 << 28))
    data = meta.with_name(_dataset(meta.name, metadata))
    if data not in spelled:
        raise InputError(f"{data}, which holds its samples, is missing")
    if not (place := in_place(spelled[data])):
        store = Store()
        with opened(spelled[data]) as file:
            place = store, store.append(iter(partial(file.read, CHUNK), b"")), store.size
    return _recording(metadata, *place).noting(f"recording {stem}")


def _recording(metadata: Mapping[str, Any], store: Store, start: int, size: int) -> DataTable:
    fields = metadata["global"]
    _require_no_extension(fields.get("core:extensions") or [])
    kind, channels = fields["core:datatype"], fields.get("core:num_channels", 1)
    dtype, parts = sample_type(kind)
    sample_bytes = dtype.itemsize * parts * channels
    end = start + size - fields.get("core:trailing_bytes", 0)
    runs = list(_runs(metadata, start, end, sample_bytes))
    for _, _, length in runs:
        if length < 0 or length % sample_bytes:
            raise InputError(f"it is cut off: its segments are not whole numbers of {kind} samples")
    if "core:sha512" in fields:
        digest = hashlib.sha512()
        for piece in store.pieces(start, size):
            digest.update(piece)
        if digest.hexdigest() != fields["core:sha512"].lower():
            raise InputError("its samples do not have the hash that its metadata states")

    gaps = [lost for lost, _, _ in runs if lost]
    if min(gaps, default=0) < 0 or sum(gaps) > _MOST_LOST:
        raise InputError("its core:global_index goes back, or jumps too far to fill; split it")
    (_, start, size), *later = runs
    if later:
        silence = np.full(parts * channels, 1 << 8 * dtype.itemsize - 1 if dtype.kind == "u" else 0)
        filler, source, store = silence.astype(dtype).tobytes(), store, Store()
        for lost, first, length in runs:
            store.append(filler * min(CHUNK, lost - done) for done in range(0, lost, CHUNK))
            store.append(source.pieces(first, length))
        start, size = 0, store.size
    table = interleaved(store, kind, start, size, channels)
    warnings = [
        f"{sum(gaps)} samples were lost in {len(gaps)} gap{'s' * (len(gaps) > 1)}, by "
        "core:global_index; silence stands in for them, which keeps the timing"
    ] * bool(gaps)
    facts = keyed_facts(fields, "core:", f"{NAMESPACE}:")
    warnings += _breaks(metadata.get("captures") or [], facts.sample_rate)
    return replace(table, facts=facts, stored=kind, warnings=tuple(warnings))


def _require_no_extension(extensions: Any) -> None:
    """An extension that is not optional may change what the bytes mean."""
    if isinstance(extensions, dict):  # Before SigMF 1.0, a name had a version or "optional".
        extensions = [{"name": k, "optional": v == "optional"} for k, v in extensions.items()]
    for extension in extensions:
        if extension.get("optional", True) in (False, "false") and extension["name"] != NAMESPACE:
            raise InputError(
                f"it requires the SigMF extension {extension['name']!r}, which is not supported; "
                "convert it to plain SigMF with the tool that wrote it"
            )


def _breaks(captures: Sequence[Mapping[str, Any]], rate: float | None) -> Iterator[str]:
    """Warnings for a retuned radio, and for pauses that no index accounts for."""
    joined = "its segments are joined as they stand"
    if len({each["core:frequency"] for each in captures if "core:frequency" in each}) > 1:
        yield f"core:frequency changes, but {joined}"
    stamps, ahead = [], 0
    for each in captures:
        start = each.get("core:sample_start", 0)
        ahead = each.get("core:global_index", start + ahead) - start
        if time := _seconds(str(each.get("core:datetime"))):
            stamps.append((start + ahead, *time))
    for (first, early, digit), (second, late, other_digit) in pairwise(stamps):
        if not rate:
            yield f"it has no sample rate to check core:datetime against, so {joined}"
            return
        pause = float(late - early) - (second - first) / rate
        if abs(pause) > max(min(digit, other_digit, _COARSEST_STAMP), 0.5 / rate):
            yield (
                f"core:datetime shows a pause of {pause:.3g} s ({pause * rate:.0f} samples) before "
                f"sample {second}, but {joined}, so the timing is lost there"
            )
            return


def _seconds(stamp: str) -> tuple[Fraction, float] | None:
    """A time stamp exactly, since `datetime` drops nanoseconds, and the unit of its last digit."""
    digits = found[1] if (found := re.search(r"\.(\d+)", stamp)) else ""
    try:
        whole = datetime.fromisoformat(re.sub(r"\.\d+", "", stamp.upper()))
    except ValueError:
        return None
    seconds = int(whole.replace(tzinfo=whole.tzinfo or UTC).timestamp())
    return seconds + Fraction(f"0.{digits}0"), 10.0 ** -len(digits)


def _runs(
    metadata: Mapping[str, Any], place: int, end: int, sample_bytes: int
) -> Iterator[tuple[int, int, int]]:
    """Each unbroken run: the samples lost before it, its first byte, and its bytes."""
    captures = metadata.get("captures") or []
    starts = [int(capture.get("core:sample_start", 0)) for capture in captures]
    # Indices should count from core:offset, but some writers count from the file's start.
    offset = metadata["global"].get("core:offset", 0)
    done = offset if min(starts, default=0) >= offset else 0
    lost, ahead = 0, None
    for capture, start in zip(captures, starts, strict=True):
        index = int(capture.get("core:global_index", start + (ahead or 0)))
        gap, ahead = 0 if ahead is None else index - start - ahead, index - start
        if (header := capture.get("core:header_bytes", 0)) or gap:
            length = (start - done) * sample_bytes
            if length or lost:
                yield lost, place, length
            lost, place, done = gap, place + length + header, start
    yield lost, place, end - place
    if starts and (starts[-1] - done) * sample_bytes > end - place:
        raise InputError(f"it is cut off: it ends before its segment at sample {starts[-1]}")
