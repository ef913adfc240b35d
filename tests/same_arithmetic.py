"""Makes a processor with AVX-512 round as one without does, so that a seeded search gives the same plan on both.

conftest.py imports this before NumPy, and the tests' commands inherit it.
"""

import os
from contextlib import suppress
from pathlib import Path

with suppress(OSError):
    if "avx512f" in Path("/proc/cpuinfo").read_text():
        os.environ["OPENBLAS_CORETYPE"] = "Haswell"
        os.environ["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512_ICL AVX512_SPR"
