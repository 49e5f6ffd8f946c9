"""The keys of a design, and the rule that keeps a new key out of an old design's records."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from sosd_model.errors import whole_number


def optional_key() -> Any:
    """A key that only some designs have. In the others it is None, and is never written out.

    So their files, checksums and checkpoints stay as they were before the key existed.
    """
    return field(default=None, metadata={"optional": True})


class Derived(int):
    """The value of an optional key that was left out and has been worked out from the others.

    It is never written out, and a copy of the design works it out afresh.
    """


@dataclass(frozen=True, repr=False)
class Keys:
    """The base of `Config` and `Settings`."""

    def values(self) -> dict[str, Any]:
        """The keys that this design has, with their values."""
        return {
            key.name: value
            for key in fields(self)
            if not isinstance(value := getattr(self, key.name), Derived)
            and (value is not None or not key.metadata)
        }

    def __repr__(self) -> str:
        pairs = ", ".join(f"{key}={value!r}" for key, value in self.values().items())
        return f"{type(self).__name__}({pairs})"


class View:
    """The base of one block's view of a `Config`. A view declares its keys as annotations."""

    def _require_range(self, name: str, least: int, most: int, label: str = "") -> None:
        # Storing the plain int keeps NumPy's fixed-width integers out of the width arithmetic.
        number = whole_number(label or name, getattr(self, name), least, most)
        object.__setattr__(self, name, number)

    def _require_ranges(self, limits: Mapping[str, tuple[int, int]]) -> None:
        """Check whole-numbered keys. One whose default is None may be left at that."""
        for name, (least, most) in limits.items():
            if getattr(self, name) is not None or getattr(type(self), name) is not None:
                self._require_range(name, least, most)
