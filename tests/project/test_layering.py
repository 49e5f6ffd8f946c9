"""Imports run one way: between the packages, and between the folders of each."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = ("model", "hdl", "cocotb_tests", "tools")

#: From the bottom up. A part imports only from itself and from the lines above it here.
LAYERS = {
    "sosd_model": [
        "arrays errors version old_names",
        "keys",
        "views",
        "config",
        "settings",
        "presets files packet",
        "sizes",
        "fixed",
        "link",
        "study",
        "vectors",
        "library",
        "__init__",
    ],
    "sosd_hdl": [
        "ports",
        "parts",
        "acr fec",
        "tree exhaustive feedback",
        "trellis",
        "detectors",
        "sync",
        "radio",
        "tops",
        "registers board",
        "export",
        "synth",
        "__init__",
    ],
    "sosd_tb": [
        "building scoring",
        "benches harnesses",
        "running",
        "measuring library",
        "__init__",
    ],
    "sosd_tools": ["__init__ readers", "capture board", "channels"],
    "sosd_cli": ["__init__ shared", "commands", "main"],
}
LEVELS = {
    f"{package}.{part}": (rank, level)
    for rank, (package, lines) in enumerate(LAYERS.items())
    for level, line in enumerate(lines)
    for part in line.split()
}
LIBRARIES = {"amaranth": "sosd_hdl", "cocotb": "sosd_tb"}
TOOLS = ("sosd_hdl.tops", "sosd_hdl.export", "sosd_hdl.synth")
PARAMETERS = tuple(
    f"sosd_model.{name}."
    for name in ["config", "settings", "errors", "version", "packet.format", "packet.preamble"]
)
#: A block's parameters lie in its folder, but below `config`, or just above it for these.
SIZES = re.compile(r"sosd_model\.fixed\.(sync\.\w*params|emulator\.params|tree\.budget)\b")
VIEWS = re.compile(r"sosd_model\.fixed\.(\w+\.)?params\b")


def part_of(name):
    if SIZES.match(name) or VIEWS.match(name):
        return "sosd_model.sizes" if SIZES.match(name) else "sosd_model.views"
    package, part, *_ = (*name.split("."), "__init__")
    flat_cli = package == "sosd_cli" and f"{package}.{part}" not in LEVELS
    return f"{package}.{'shared' if flat_cli else part}"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def offences(module, names):
    """The imports among `names` that this module may not make."""
    own = part_of(module)
    circuit = own.startswith("sosd_hdl") and own not in (*TOOLS, "sosd_hdl.__init__")
    for name in names:
        if (library := name.partition(".")[0]) in LIBRARIES:
            allowed = LEVELS[own][0] >= list(LAYERS).index(LIBRARIES[library])
        elif library not in LAYERS or part_of(name) == own:
            allowed = True
        elif circuit and library == "sosd_model":
            allowed = f"{name}.".startswith(PARAMETERS) or VIEWS.match(name) or SIZES.match(name)
        else:
            allowed = LEVELS[part_of(name)] < LEVELS[own]
        if not allowed:
            yield f"{module} imports {name}"


@pytest.mark.parametrize("folder", FOLDERS)
def test_nothing_imports_from_above(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    modules = {".".join(p.relative_to(ROOT / folder).with_suffix("").parts): p for p in paths}
    assert {part_of(module) for module in modules} <= LEVELS.keys(), "give the new part a layer"
    assert [each for name, path in modules.items() for each in offences(name, imported(path))] == []


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("sosd_model.files.cache", "sosd_model.vectors.frames"),
        ("sosd_model.study.ber", "sosd_tools.capture.bits"),
        ("sosd_model.fixed.acr.model", "amaranth.Module"),
        ("sosd_hdl.acr.scaler", "sosd_model.fixed.acr.model"),
        ("sosd_hdl.export.writer", "sosd_tb.running"),
    ],
)
def test_a_wrong_import_is_noticed(module, name):
    assert list(offences(module, [name]))
