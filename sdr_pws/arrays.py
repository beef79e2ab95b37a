"""The array types of the radio layers.

A soft bit is ln(P(bit is 0) / P(bit is 1)): positive for 0, negative for 1, and zero for a bit that was not seen.
"""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Floats = NDArray[np.float32]
Complexes = NDArray[np.complex64]
Indices = NDArray[np.int32]
