"""Imports run one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ABOVE_THE_MODEL = ("sosd_hdl", "sosd_tb", "sosd_cli", "amaranth", "cocotb")
FORBIDDEN = {
    "cocotb_tests": ("sosd_cli",),
    "hdl": ("sosd_tb", "sosd_cli", "cocotb"),
    "model": ABOVE_THE_MODEL,
    "model/sosd_model/link": ("sosd_model.study", "sosd_model.capture", "sosd_model.vectors"),
    "model/sosd_model/fixed": ("sosd_model.link", "sosd_model.study", "sosd_model.files"),
    # The circuit takes nothing but its parameters from the model.
    **dict.fromkeys(
        ("hdl/sosd_hdl/acr", "hdl/sosd_hdl/tree", "hdl/sosd_hdl/exhaustive"),
        ("sosd_model.fixed", "sosd_model.link", "sosd_model.vectors"),
    ),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_nothing_imports_from_above(folder):
    imports = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imported(path)]
    assert imports
    assert [each for each in imports if each[1].startswith(FORBIDDEN[folder])] == []
