"""What the process that forks the commands has ready."""

import turnback.flows  # isort: skip

import gc
import os
import pkgutil
from importlib import import_module
from pathlib import Path

from filelock import FileLock

import turnback.flows.cli
import turnback.flows.nightly.flow
import turnback.flows.plan_many
import turnback.flows.workspace.create
import turnback.report.page
import turnback.stages
from turnback.planners import planner_named
from turnback.simulate.simulation import KERNELS
from turnback.support.compiled import compile_now

IMPORTED_AT_FIRST_USE = (
    "dulwich.client",
    "dulwich.repo",
    "dvc.repo.experiments",
    "dvc.repo.plots",
    "dvc.scm",
    "dvc_render",
    "fastapi",
    "holidays.countries",
    "networkx",
    "plotly.offline",
    "prefect.flow_engine",
    "prefect.task_engine",
    "scmrepo.git",
)

for name in IMPORTED_AT_FIRST_USE:
    import_module(name)
for package in (turnback.flows.cli, turnback.stages):
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        import_module(module.name)

# In a clean checkout, the two workers start from opposite ends, and each loads what the other has compiled.
kernels = (*planner_named("day").kernels, *KERNELS)
for kernel in reversed(kernels) if os.environ.get("PYTEST_XDIST_WORKER") == "gw1" else kernels:
    with FileLock(Path(__file__).parent / f"__pycache__/{kernel.__name__}.lock"):
        compile_now(kernel)

# A command collects garbage after each stage, and would look through all the libraries' objects each time.
gc.freeze()
