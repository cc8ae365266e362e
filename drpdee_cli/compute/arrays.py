"""Names for the kinds of array in annotations."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Keys = NDArray[np.uint64]
Mask = NDArray[np.bool_]
