"""The dynamic programme as fdasrsf sets it: pinned ends, no penalty, steps of up to 10 × 10."""

import numpy as np

from warpfit.toolkit import BARRED, Array, Pairs, best_paths, ordered_map, steps_up_to, whole_lanes

REACH = 10


def best_warps(targets: Array, srvfs: Array, threads: int = 1, near: bool = False) -> Array:
    """For each row, the warp γ on the grid that aligns `srvfs` to `targets`.

    If they are `near` already, only a band of three fifths of the grid is searched.
    """
    size = targets.shape[1]
    width = whole_lanes(3 * size // 5 if near else size)
    lowest = np.clip(np.arange(size) - width // 2, 0, max(size - width, 0))

    def work(rows: Array) -> Array:
        opening, closing = np.full((2, rows.size, size), BARRED)
        opening[:, 0] = closing[:, -1] = 0.0
        pairs = Pairs(
            p=targets[rows].reshape(1, -1),
            offsets=np.arange(rows.size + 1) * size,
            q=srvfs[rows, None],
            opening=opening,
            closing=closing,
            lowest=np.tile(lowest, rows.size),
            width=width,
            stiffness=0.0,
        )
        return best_paths(steps_up_to(REACH), pairs)[0].reshape(-1, size) / (size - 1)

    parts = np.array_split(np.arange(len(targets)), min(threads, len(targets)))
    return np.concatenate(list(ordered_map(work, parts, threads)))
