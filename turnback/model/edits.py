"""What a person has changed in a published plan, in the form that the pipeline needs."""

from dataclasses import dataclass
from typing import Literal

from turnback.model.rules import Closure, Pin

Treatment = Literal["replan", "as-is", "despite-faults"]
"""What a run does with an edited plan: plans the rest anew, publishes it if it keeps the rules, or in any case."""


@dataclass(frozen=True)
class Edits:
    """The edits that made one plan out of another. The edited plan itself is the instance's plan in force."""

    treatment: Treatment
    of_run: str
    """The id of the run whose working timetable was edited."""
    changes: tuple[str, ...]
    """A sentence on each trip that was changed."""
    pins: tuple[Pin, ...]
    """The trips that were changed or added, which a planner must keep."""
    gaps: tuple[Closure, ...]
    """Where and when trips were cancelled. A planner may not put another trip there."""
