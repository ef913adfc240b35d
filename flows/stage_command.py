"""`turnback-stage NAME`, the command of every stage in dvc.yaml. The flows run the same code in their own process."""

import sys

from turnback import stages
from turnback.errors import exit_code_of
from turnback.support.memory import collect_rarely

IN_FORCE = "in-force"
"""The one stage that reads the history of runs. It therefore lies in history/, and an audit does not repeat it."""


def run_stage(name: str, at_night: bool = False) -> None:
    if name == IN_FORCE:
        from turnback.flows.history.in_force import write_plan_in_force

        write_plan_in_force(at_night)
    else:
        stages.run_stage(name)


def main() -> int:
    collect_rarely()
    return exit_code_of(lambda: run_stage(" ".join(sys.argv[1:])))
