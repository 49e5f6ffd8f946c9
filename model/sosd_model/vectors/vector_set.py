"""A vector set: test cases for one design, and the folder that stores them."""

import json
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Final

from sosd_model.config import Config
from sosd_model.errors import InputError, naming, one_of
from sosd_model.files.atomic import SIGNATURE, require_replaceable, write_text
from sosd_model.files.design_file import design_text, read_design_values
from sosd_model.files.text import read_text
from sosd_model.settings import Design, make_design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.hex_tables import FORMAT_VERSION
from sosd_model.vectors.layouts import Layout, frame_layout

MANIFEST: Final = "vectors.toml"
DESIGN: Final = "design.toml"

#: By the manifest's `input`.
FRAME_LAYOUTS: Final = {kind: partial(frame_layout, kind) for kind in ("samples", "z")}

_TABLES = (*frame_layout("samples", Config(prior_bits=2)).tables, "exchanges", "input", "output")
_FILES = (MANIFEST, DESIGN, *(f"{name}.hex" for name in _TABLES))


@dataclass(frozen=True)
class Vectors:
    """Test cases with the same streams, to be played in order. The files call each a frame."""

    design: Design
    frames: tuple[Case, ...]
    stored_as: Layout | None = None

    @cached_property
    def layout(self) -> Layout:
        """Frames of samples or of z, unless it is `stored_as` something else."""
        kind = "samples" if self.has_samples else "z"
        return self.stored_as or frame_layout(kind, self.design.config)

    @property
    def has_samples(self) -> bool:
        return "samples" in self.frames[0].streams

    @property
    def blocks(self) -> int:
        return sum(len(case.streams.get("nodes", ())) for case in self.frames)

    @property
    def packets(self) -> int:
        """The packets that come out, or the decoder's frames."""
        outputs = (case.streams["output"] for case in self.frames if "output" in case.streams)
        return sum(int(beats[:, -1].sum()) for beats in outputs)


def vector_texts(vectors: Vectors) -> dict[str, str]:
    """The files of a set, by name. The manifest is the last."""
    config, names = vectors.design.config, [case.name for case in vectors.frames]
    words = [vectors.layout.words(case, config) for case in vectors.frames]
    texts = {
        f"{name}.hex": table.text(names, (part[name] for part in words))
        for name, table in vectors.layout.tables.items()
    }
    manifest = [
        f"# {SIGNATURE} vectors",
        f"format = {FORMAT_VERSION}",
        f'input = "{vectors.layout.kind}"',
        "frames = [",
        *(f"    {json.dumps(name, ensure_ascii=False)}," for name in names),
        "]",
    ]
    return texts | {DESIGN: design_text(vectors.design), MANIFEST: "\n".join(manifest) + "\n"}


def require_writable(folder: Path) -> None:
    """Refuse a folder in which a set would replace files that are not ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} exists and is not a folder")
    for name in _FILES:
        require_replaceable(folder / name)


def write_vectors(folder: Path, vectors: Vectors) -> list[Path]:
    """Write a set, or replace an earlier one. Other files in the folder are left alone."""
    require_writable(folder)
    texts = vector_texts(vectors)
    # The manifest goes first and comes back last, so a half-replaced set is no set.
    for name in (MANIFEST, *(name for name in _FILES if name not in texts)):
        (folder / name).unlink(missing_ok=True)
    for name, text in texts.items():
        write_text(folder / name, text)
    return [folder / name for name in texts]


def find_sets(folder: Path) -> list[Path]:
    """The folder if it is a set, or else the sets directly inside it."""
    if (folder / MANIFEST).is_file():
        return [folder]
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder of vectors")
    sets = sorted({path.parent for path in folder.glob("*/*.hex")})
    if not sets:
        raise InputError(f"{folder} holds no {MANIFEST}, nor any folder of vectors")
    return sets


def read_vectors(
    folder: Path, layouts: Mapping[str, Callable[[Config], Layout]] = FRAME_LAYOUTS
) -> Vectors:
    """Read a set as it stands. `sosd_hdl.tops.read_set` supplies the `layouts` of every top."""
    kind, names = _read_manifest(folder / MANIFEST, layouts)
    values = read_design_values(folder / DESIGN)
    with naming(folder / DESIGN):
        design = make_design(values)
        if missing := [key for key in design.values() if key not in values]:
            raise InputError(f"it must set every key, and {missing[0]} is missing")
        layout = layouts[kind](design.config)

    tables, index = layout.tables, folder / f"{layout.index}.hex"
    lines = [rows[0].tolist() for rows in tables[layout.index].read(index, [1] * len(names))]
    lengths = [layout.lengths(line, design.config) for line in lines]
    streams = {
        name: tables[name].read(folder / f"{name}.hex", [each[name] for each in lengths])
        for name in lengths[0]
    }
    cases = []
    for n, (name, line) in enumerate(zip(names, lines, strict=True)):
        with naming(f"{index}: frame {n}"):
            cases.append(layout.case(name, line, {key: streams[key][n] for key in streams}, design))
    return Vectors(design, tuple(cases), layout)


def _read_manifest(path: Path, kinds: Collection[str]) -> tuple[str, list[str]]:
    with naming(path):
        try:
            manifest = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from None
        if (version := manifest.get("format")) != FORMAT_VERSION:
            raise InputError(f"it has format {version!r}, and this release reads {FORMAT_VERSION}")
        one_of("input", manifest.get("input"), kinds)
        names = manifest.get("frames")
        if not isinstance(names, list) or not names or not all(isinstance(n, str) for n in names):
            raise InputError("frames must be a list of one or more names")
    return manifest["input"], names
