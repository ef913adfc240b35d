"""`turnback-stage NAME`, the command of every stage in dvc.yaml. The flows run the same code in their own process."""

import sys

from turnback import stages
from turnback.errors import exit_code_of
from turnback.support.memory import collect_rarely

IN_FORCE, PUBLISHED = "in-force", "published"
"""The two stages that read the history of runs. They therefore lie in history/, and an audit does not repeat them."""


def run_stage(name: str, at_night: bool = False) -> None:
    if name == IN_FORCE:
        from turnback.flows.history.in_force import write_plan_in_force
        from turnback.stages.day import has_edits

        if not has_edits():
            write_plan_in_force(at_night)
    elif name == PUBLISHED:
        from turnback.flows.history.published import write_published_plans

        write_published_plans()
    else:
        stages.run_stage(name)


def main() -> int:
    collect_rarely()
    return exit_code_of(lambda: run_stage(" ".join(sys.argv[1:])))
