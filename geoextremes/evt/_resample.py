"""The block bootstrap: whole blocks, such as years, drawn with replacement."""

import numpy as np

from geoextremes._arguments import check_count
from geoextremes._types import Ints


def block_counts(n_blocks: int, n_resamples: int, seed: int) -> Ints:
    """How often each block is drawn, shape ``(n_resamples, n_blocks)``."""
    rng = np.random.default_rng(check_count("seed", seed, minimum=0))
    return rng.multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), size=n_resamples)


def resample_rows(block_of_row: Ints, n_resamples: int, seed: int) -> list[Ints]:
    """Row numbers of each resample, given the block (say the year) that each row lies in."""
    blocks, position = np.unique(block_of_row, return_inverse=True)
    rows = np.arange(position.size)
    counts = block_counts(blocks.size, n_resamples, seed)
    return [np.repeat(rows, drawn[position]) for drawn in counts]
