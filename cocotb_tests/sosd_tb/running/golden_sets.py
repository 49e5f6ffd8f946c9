"""Where the golden sets are."""

from pathlib import Path


def golden_folder() -> Path:
    """Inside the package if it was installed from a wheel, or else at the top of the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "golden"
    return installed if installed.is_dir() else package.parents[1] / "golden"
