"""A progress bar for long work."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar after two seconds, on a terminal or in a notebook, and never in a log."""
    in_notebook = "ipykernel" in sys.modules
    return tqdm(
        items,
        description,
        total=total,
        delay=2,
        leave=False,
        disable=False if in_notebook else None,
    )
