"""The array types. A kernel's arguments must state their number of dimensions, if it is more than one."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Int32s = NDArray[np.int32]
"""Half the size of Ints, for large tables in an innermost loop."""

Ints2D = Annotated[Ints, 2]
Ints3D = Annotated[Ints, 3]
Int32s2D = Annotated[Int32s, 2]
Int32s3D = Annotated[Int32s, 3]
Int32s4D = Annotated[Int32s, 4]
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
