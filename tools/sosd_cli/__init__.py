"""The `sosd` command: parse, call, print."""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec


class _OldNames:
    """The last resort for a module of this package: the model's hook for names that have moved.

    The model is slow to import, and `main` must be able to handle Ctrl-C before that.
    """

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith(f"{__name__}.") or "sosd_model" in sys.modules:
            return None
        import sosd_model  # noqa: F401

        return find_spec(name)


sys.meta_path.append(_OldNames())
