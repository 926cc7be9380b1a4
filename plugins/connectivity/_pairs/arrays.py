"""Names for the arrays that these analyses pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]
Indices = tuple[NDArray[np.intp], ...]
