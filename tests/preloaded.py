"""What the process that forks the commands has ready."""

import turnback.flows  # isort: skip

import turnback.flows.cli
import turnback.flows.create
import turnback.flows.nightly.flow
import turnback.report.page  # noqa: F401
from turnback.compiled import compile_now
from turnback.planners import KERNELS
from turnback.simulate.kernel import run_day

for kernel in (run_day, *KERNELS["day"]):
    compile_now(kernel)
