"""The array types, and ranges as arrays. A kernel's arguments must state their dimensions, if more than one."""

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
Flags2D = Annotated[Flags, 2]
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]


def spread_ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Returns two arrays with an entry for each number in each range(start, end): the range's index, and the number."""
    lengths = ends - starts
    index = np.repeat(np.arange(len(starts)), lengths)
    return index, np.arange(len(index)) + (starts - lengths.cumsum() + lengths)[index]
