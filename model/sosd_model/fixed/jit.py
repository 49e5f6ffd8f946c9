"""Compiles kernels with numba, and keeps the machine code in our own cache.

numba takes most of a second to import, so callers import a kernel inside the function that runs it.
"""

import functools
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, overload

import numba

from sosd_model.errors import ToolError
from sosd_model.files.cache import cache_folder, writable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (sosd_model[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached by the text of the kernel's file and of all that it imports from us.

    numba's own cache looks at the one file only, and so keeps stale code after an edit elsewhere.
    """
    if function is None:
        return functools.partial(kernel, **options)
    if vars(numba.config)["DISABLE_JIT"]:
        raise ToolError(
            "the model's kernels use vector instructions and must be compiled, so unset "
            "NUMBA_DISABLE_JIT; to step through the algorithm, use sosd_model.fixed.reference"
        )
    compiled = numba.njit(**options)(function)
    settings, usual = vars(numba.config), vars(numba.config)["CACHE_DIR"]
    # With nowhere to write, the kernel is compiled afresh in each process.
    with suppress(ToolError):
        folder = cache_folder("kernels", *_texts(Path(function.__code__.co_filename)))
        settings["CACHE_DIR"] = str(writable(folder))
        compiled.enable_caching()
    settings["CACHE_DIR"] = usual
    return compiled


def lean_kernel(function: Function) -> Function:
    """A kernel that counts no references to arrays, and so cannot allocate any.

    In a loop over short windows, that counting takes longer than the arithmetic.
    """
    return kernel(_nrt=False)(function)


@functools.cache
def _texts(path: Path) -> list[str]:
    texts: dict[Path, str] = {}
    waiting = [path]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[path]):
                base = _SOURCES.joinpath(*module.split("."))
                modules = [base, *(base / name for name in re.findall(r"\w+", names))]
                waiting += [each.with_suffix(".py") for each in modules]
    return list(texts.values())
