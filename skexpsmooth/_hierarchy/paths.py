"""Paths that add up, and give each total the spread that its own model expects."""

import numpy as np

from .._base.arrays import Floats
from .tree import Tree


class SharedShocks:
    """Standard normal draws for each series, correlated as their errors were.

    A draw is a random mix of the series' past errors. All series get the same mix, so
    no matrix of correlations is needed.
    """

    def __init__(
        self, errors: Floats, n_rows: int, n_paths: int, rng: np.random.Generator
    ) -> None:
        errors = np.nan_to_num(errors)
        if len(errors) < errors.shape[1]:
            # As many columns as series have the same products.
            errors = np.transpose(np.linalg.qr(errors.T, mode="r"))
        self._norms = np.linalg.norm(errors, axis=1)
        self._errors, self._shape = errors, (n_rows, n_paths)
        self._mixes = rng.standard_normal((errors.shape[1], n_rows * n_paths))

    def of(self, series: np.ndarray) -> list[Floats | None]:
        """None for a series that has had no errors."""
        mixed = self._errors[series] @ self._mixes
        return [
            (shocks / norm).reshape(self._shape) if norm else None
            for shocks, norm in zip(mixed, self._norms[series], strict=True)
        ]


def matched_to_totals(
    tree: Tree, paths: Floats, spreads: Floats, low: Floats
) -> Floats:
    """The items' paths, from those of all series by series, step and path.

    The items' models miss what only shows in their sum, such as a slow common drift. So
    level by level, from the bottom up, a total's own values are dealt to the paths in the
    order of its items' sums, and the items make up the difference. One that is bounded
    below does so in proportion to its room, and any other to its spread.
    """
    items = paths[tree.items]
    floors = low[tree.items, None, None]
    for ancestors in list(tree.ancestors.values())[-2::-1]:
        totals, places = np.unique(ancestors, return_inverse=True)
        summing = tree.summing[totals]
        room = np.maximum(items - floors, 0)
        weights = np.where(np.isfinite(floors), room, spreads[tree.items, :, None])
        sums, all_weights = (
            (summing @ array.reshape(len(array), -1)).reshape(-1, *array.shape[1:])
            for array in (items, weights)
        )
        wanted = np.empty_like(sums)
        order = np.argsort(sums, axis=2, kind="stable")
        np.put_along_axis(wanted, order, np.sort(paths[totals], axis=2), axis=2)
        gaps = (wanted - sums) / np.where(all_weights > 0, all_weights, np.inf)
        items += weights * gaps[places]
    return items
