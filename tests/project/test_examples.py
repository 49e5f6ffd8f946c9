"""Every example runs from another folder, and takes only public names from us."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PUBLIC = set(re.findall(r"^\| `([\w.]+)`", (ROOT / "docs/api.md").read_text(), re.MULTILINE))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_imports_only_what_the_api_page_lists(example):
    ours = set()
    for node in ast.walk(ast.parse(example.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            ours |= {prefix + alias.name for alias in node.names}
    assert {name for name in ours if name.startswith("sosd_")} - PUBLIC == set()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs(example, tmp_path):
    copy = shutil.copytree(example.parent, tmp_path / "examples") / example.name
    done = subprocess.run([sys.executable, copy], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
