"""What the process that forks the commands has ready."""

import turnback.flows  # isort: skip

import turnback.flows.cli.commands
import turnback.flows.nightly.flow
import turnback.flows.workspace.create
import turnback.report.page  # noqa: F401
from turnback.planners import planner_named
from turnback.simulate.simulation import KERNELS
from turnback.support.compiled import compile_now

for kernel in (*KERNELS, *planner_named("day").kernels):
    compile_now(kernel)
