"""Single passengers, drawn from flows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.arrays import Floats, Ints
from turnback.model.routing import Routes


@dataclass(frozen=True, eq=False)
class Passengers:
    """In order of reaching their first platform. Stations go by their numbers in the routes."""

    routes: Routes
    origin: Ints
    destination: Ints
    start_s: Floats


def draw_passengers(flows: pd.DataFrame, routes: Routes, seed: int) -> Passengers:
    """Fractions of a passenger carry over from one flow to the next, so that totals are kept."""
    flows = flows[routes.connects(flows)]
    origin, destination = routes.number(flows["origin"]), routes.number(flows["destination"])
    start_s, end_s = flows["start_s"].to_numpy(), flows["end_s"].to_numpy()
    order = np.lexsort((destination, start_s, origin))
    flow = np.repeat(order, np.diff(flows["passengers"].to_numpy()[order].cumsum().round().astype(int), prepend=0))
    time_s = start_s[flow] + np.random.default_rng(seed).random(len(flow)) * (end_s - start_s)[flow]
    by_time = np.argsort(time_s, kind="stable")
    return Passengers(routes, origin[flow[by_time]], destination[flow[by_time]], time_s[by_time])
