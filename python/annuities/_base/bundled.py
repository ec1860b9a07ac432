"""Where the package keeps its data."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path


def bundled(name: str) -> Path:
    from pathlib import Path  # at the top, it would be a third of what the package adds to NumPy's import

    return Path(__file__).parents[1] / "data" / name
