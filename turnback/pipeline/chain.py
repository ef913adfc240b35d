"""Runs the stages one after another in memory, for the API, `evaluate`, sweeps and backtests."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from turnback.counts.find import workspace_names
from turnback.demand import History
from turnback.errors import NoPlanError
from turnback.gtfs import Feed
from turnback.model import Counts, Instance, Network
from turnback.model.movements import Movements, Running
from turnback.pipeline.export import checked_gtfs
from turnback.pipeline.fit import FittedDemand, forecast_demand
from turnback.pipeline.ingest import read_counts
from turnback.pipeline.instance import build_instance
from turnback.pipeline.movements import read_movements
from turnback.pipeline.network import ServiceDay, read_service_day
from turnback.pipeline.running import fit_running
from turnback.pipeline.simulate import score_solution
from turnback.pipeline.solve import make_plan
from turnback.settings import Settings

Output = TypeVar("Output")
REMEMBERED = 8
"""How many outputs of stages a chain holds in memory."""


class Chain:
    """The stages from `ingest` to `instance`, on one feed, with its files of counts and any files of movements.

    Each method runs its stage, after the stages that it depends on. A stage is not run again for the same day and the
    same values of the settings that it reads, so the plans of a sweep share their work.
    """

    def __init__(
        self, feed: Feed, files: Mapping[str, Path], scratch: Path, cache: Path, movement_files: Mapping[str, Path]
    ) -> None:
        self._feed, self._files, self._scratch, self._cache = feed, files, scratch, cache
        self._movement_files = movement_files
        self._outputs: dict[object, Any] = {}

    def counts(self, settings: Settings) -> Counts:
        def ingest() -> Counts:
            return read_counts(
                self._feed, self._files, settings, Path(tempfile.mkdtemp(dir=self._scratch)), self._cache
            )

        return self._once(ingest, settings.ingest, settings.network.routes)

    def service_day(self, settings: Settings, day: date | None) -> ServiceDay:
        dates = self.counts(settings).survey.dates

        def network() -> ServiceDay:
            return read_service_day(self._feed, settings, day, dates)

        return self._once(network, day or dates[-1:], settings.network, settings.rules)

    def demand(self, settings: Settings, day: date | None) -> FittedDemand:
        counts, service = self.counts(settings), self.service_day(settings, day)

        def fit() -> FittedDemand:
            return forecast_demand(counts, service.network, service.day, settings)

        return self._once(fit, service.day, settings.ingest, settings.network, settings.fit)

    def movements(self, settings: Settings) -> Movements | None:
        def movements() -> Movements | None:
            into, cache = Path(tempfile.mkdtemp(dir=self._scratch)), self._cache.with_name("movements")
            return read_movements(self._feed, self._movement_files, settings, into, cache)

        inputs = settings.ingest, settings.movements, settings.network.routes
        return self._once(movements, *inputs) if self._movement_files else None

    def running(self, settings: Settings, day: date | None) -> Running | None:
        if not (movements := self.movements(settings)):
            return None
        service = self.service_day(settings, day)

        def running() -> Running:
            history, demand = self.counted_days(settings, day), self.demand(settings, day).demand
            return fit_running(movements, history, service, demand, settings)

        read = settings.model_dump(exclude={"costs", "solve", "simulate", "nightly"}, exclude_unset=True)
        return self._once(running, service.day, read)

    def instance(self, settings: Settings, day: date | None, in_force: Path | None = None) -> Instance:
        service, demand = self.service_day(settings, day), self.demand(settings, day)
        return build_instance(service, demand, settings, in_force, running=self.running(settings, day))

    def counted_days(self, settings: Settings, day: date | None, network: Network | None = None) -> History:
        """Returns all the counted days, by default on the network of `day`, to score plans and forecasts on."""
        return History(self.counts(settings), network or self.service_day(settings, day).network, settings.fit)

    def _once(self, stage: Callable[[], Output], *inputs: object) -> Output:
        """Returns the stage's output for these inputs. The output that was used longest ago is forgotten first."""
        key = stage.__name__, repr(inputs)
        output: Output = self._outputs.pop(key) if key in self._outputs else stage()
        self._outputs = dict([*self._outputs.items(), (key, output)][-REMEMBERED:])
        return output


@contextmanager
def open_chain(
    feed: Path, files: Mapping[str, Path], cache: Path | None = None, movements: Mapping[str, Path] | None = None
) -> Iterator[Chain]:
    """Yields a chain whose counts and movements lie in a temporary folder until the block ends."""
    with tempfile.TemporaryDirectory() as scratch:
        yield Chain(Feed(feed), files, Path(scratch), cache or Path(scratch, "cache"), movements or {})


def instance_from_files(
    feed: Path, files: Sequence[Path], settings: Settings, day: date | None = None, in_force: Path | None = None
) -> Instance:
    """Runs the stages from `ingest` to `instance` once, without movements."""
    with open_chain(feed, workspace_names(files)) as chain:
        return chain.instance(settings, day, in_force)


@dataclass(frozen=True, eq=False)
class Trial:
    """The stages `solve`, `export` and `simulate` for one instance: the work that is sent to a worker."""

    instance: Instance
    settings: Settings
    counted_flows: pd.DataFrame | None
    """The passengers to score the plan on, if not the forecast's."""

    def run(self) -> tuple[dict[str, Any], bytes]:
        """Returns the plan's metrics and its GTFS. If there is no plan, it returns {"no_plan": why} and no bytes."""
        # Several trials run side by side, so each takes one core unless the user says otherwise.
        solve = self.settings.solve.model_copy(update={"cores": self.settings.solve.cores or 1})
        try:
            solution = make_plan(self.instance, solve)
            gtfs = checked_gtfs(solution.plan, self.instance)
        except NoPlanError as error:
            return {"no_plan": " ".join(str(error).split())}, b""
        return score_solution(solution, self.instance, self.settings.simulate.seed, self.counted_flows).metrics, gtfs
