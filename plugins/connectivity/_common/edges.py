"""The significant rows of a table of pairs, as the edges of a graph."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeloom import CannotCompute
from spikeloom.drawing import BLUE, RED

if TYPE_CHECKING:
    import pandas as pd

POSITIVE, NEGATIVE, UNSIGNED = RED, BLUE, "#59626f"


@dataclass(frozen=True)
class Edges:
    """Edges from the strongest down, with units as indices into ``units``. ``tested`` is (source, target)."""

    units: list[str]
    sources: NDArray[np.intp]
    targets: NDArray[np.intp]
    signs: NDArray[np.float64]
    strengths: NDArray[np.float64]
    tested: NDArray[np.bool_]

    @classmethod
    def of(cls, table: "pd.DataFrame", strength: ArrayLike) -> Self:
        """``table`` has source, target, p_value, significant and sign. Only the size of a row's strength counts."""
        import pandas as pd

        if not len(table):
            raise CannotCompute("There is no pair of units")
        codes, units = pd.factorize(pd.concat([table["source"], table["target"]]))
        sources, targets = np.split(codes, 2)
        tested = np.zeros((len(units), len(units)), bool)
        tested[sources, targets] = table["p_value"].notna()
        sizes = np.nan_to_num(np.abs(np.asarray(strength, dtype=np.float64)), posinf=np.nan)
        sizes[np.isnan(sizes)] = np.nanmax(sizes, initial=1.0)
        rows = np.flatnonzero(is_significant(table))
        rows = rows[np.argsort(-sizes[rows], kind="stable")]
        signs = table["sign"].to_numpy(np.float64, na_value=np.nan)[rows]
        return cls(list(map(str, units)), sources[rows], targets[rows], np.nan_to_num(signs), sizes[rows], tested)

    @property
    def full_strength(self) -> float:
        """Where colours and widths saturate, so that one outlier does not make the rest invisible."""
        return (float(np.percentile(self.strengths, 95)) if len(self.strengths) else 0.0) or 1.0


def is_significant(table: "pd.DataFrame") -> NDArray[np.bool_]:
    return np.asarray(table["significant"].to_numpy(np.float64, na_value=np.nan) == 1)


def evidence(table: "pd.DataFrame") -> NDArray[np.float64]:
    """−log10 p, as a strength for tests that have no other."""
    return np.asarray(-np.log10(table["p_value"].to_numpy(np.float64).clip(1e-300)))
