"""Name the kinds of array that kernels take."""

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.uint32]
"""Ids last for life, and count from 1. Zero stands for an unknown parent."""
Rows = NDArray[np.uint32]
"""Rows are positions in the columns, in rising order. They hold until the next removal."""
Codes = NDArray[np.uint8]
"""Codes give each animal's category among a few, such as its strategy."""
Values = NDArray[np.float32]
"""Values give a continuous trait for each animal."""
Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
