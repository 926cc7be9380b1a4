"""Several panels in the place of one."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def panels(axes: "Axes", *, n_rows: int = 1, n_columns: int = 1, count: int | None = None) -> list["Axes"]:
    """Divides the place of ``axes``, which are hidden, and returns the panels row by row.

    Args:
        axes: The axes that a figure was given.
        n_rows: Rows of panels.
        n_columns: Columns of panels.
        count: How many panels to make, if the last row is not full.

    Example:
        >>> left, right = panels(axes, n_columns=2)
    """
    if spec := axes.get_subplotspec():
        cells = spec.subgridspec(n_rows, n_columns)
        grid = cells.subplots(squeeze=False)
    else:
        left, bottom, right, top = axes.get_position().extents
        grid = axes.figure.add_gridspec(n_rows, n_columns, left=left, bottom=bottom, right=right, top=top).subplots(
            squeeze=False
        )
    axes.set_axis_off()
    made = list(grid.flat)
    for spare in made[len(made) if count is None else count :]:
        spare.remove()
    return made[:count]
