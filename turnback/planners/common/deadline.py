"""The time limit of a search."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

PROVEN_GAP = 1e-7
SOLVER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Solved:
    """The objective of the best solution, and a proven lower bound on it, if there is one."""

    objective: float
    bound: float | None

    @property
    def is_optimal(self) -> bool:
        if self.bound is None:
            return False
        return abs(self.objective - self.bound) <= SOLVER_TOLERANCE + 2 * PROVEN_GAP * abs(self.objective)


def without_rounding_error(bound: float, objective: float) -> float:
    """Returns the lower bound, or the objective if the bound is above the objective by only a solver's tolerance.

    A bound that is higher still is wrong. It is returned as it is, so that a test or a user sees the fault.
    """
    return objective if 0 < bound - objective <= SOLVER_TOLERANCE * (1 + abs(objective)) else bound


class Deadline:
    """A time limit that remembers whether it has cut a search short, because such a search may not repeat."""

    def __init__(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock, self.start, self.seconds, self.has_cut = clock, clock(), seconds, False
        self.is_interrupted = False
        self.reports: list[Solved] = []
        """Each new objective and bound that HiGHS has reported while this limit ran."""

    def share_used(self) -> float:
        return (self.clock() - self.start) / self.seconds

    def cuts(self) -> bool:
        """Returns whether the time is up. The caller must then stop, because the cut is recorded."""
        self.has_cut = self.has_cut or self.is_interrupted or self.share_used() >= 1
        return self.has_cut

    @contextmanager
    def ending_on_interrupt(self) -> Iterator[None]:
        """Makes the first Ctrl-C use up the time, and a second one stop the program as usual."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def end_search(*_: object) -> None:
            self.is_interrupted = True
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, end_search)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
