"""The planners. Each is a folder that gives one function from an instance and settings to a solution."""

from collections.abc import Callable

from turnback.model import Instance, Solution
from turnback.planners.day import plan_day
from turnback.planners.day.anneal import anneal
from turnback.planners.day.connections import follow_last
from turnback.planners.day.links import list_trains, tabulate, waiting_s
from turnback.planners.network import plan_network
from turnback.planners.network.fast.anneal import anneal_network
from turnback.planners.regular import plan_regular
from turnback.planners.stock import plan_stock
from turnback.planners.surge import plan_surge
from turnback.progress import Progress, silent
from turnback.settings import SolveSettings

PLANNERS: dict[str, Callable[[Instance, SolveSettings, Progress], Solution]] = {
    "day": plan_day,
    "network": plan_network,
    "stock": plan_stock,
    "surge": plan_surge,
    "regular": plan_regular,
}
KERNELS: dict[str, list[object]] = {
    "day": [anneal, list_trains, tabulate, waiting_s, follow_last],
    "network": [anneal_network],
}
"""What each planner compiles, which can be done while other things start."""


def solve(instance: Instance, settings: SolveSettings, progress: Progress = silent) -> Solution:
    return PLANNERS[settings.planner](instance, settings, progress)
