"""The keys of a design, and the rule that keeps a new key out of an old design's records."""

from dataclasses import dataclass, field, fields
from typing import Any


def optional_key() -> Any:
    """A key that only some designs have. In the others it is None, and is never written out.

    So their files, checksums and checkpoints stay as they were before the key existed.
    """
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True, repr=False)
class Keys:
    """The base of `Config` and `Settings`."""

    def values(self) -> dict[str, Any]:
        """The keys that this design has, with their values."""
        return {
            key.name: value
            for key in fields(self)
            if (value := getattr(self, key.name)) is not None or not key.metadata
        }

    def __repr__(self) -> str:
        pairs = ", ".join(f"{key}={value!r}" for key, value in self.values().items())
        return f"{type(self).__name__}({pairs})"
