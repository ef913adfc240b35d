"""The array types. What a kernel takes must also say if it has more than one dimension."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Smalls = NDArray[np.int32]
"""For large tables in an innermost loop."""

Ints2 = Annotated[Ints, 2]
Ints3 = Annotated[Ints, 3]
Smalls2 = Annotated[Smalls, 2]
Smalls3 = Annotated[Smalls, 3]
Smalls4 = Annotated[Smalls, 4]
Floats2 = Annotated[Floats, 2]
Floats3 = Annotated[Floats, 3]
