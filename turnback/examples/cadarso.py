"""Madrid's suburban lines, after Cadarso and Marín (2012). docs/stock-planner.md says which inputs are ours."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Case, Route

FIRST_S, LAST_S, BIN_S = 19_800, 84_600, 900
RUN_S, DWELL_S, SPACING_KM = 150, 30, 2.0
M1 = {"places": 1110, "comfortable_places": 501, "crowded_places": 588}
M2 = {"places": 1477, "comfortable_places": 637, "crowded_places": 757}


def c5(seed: int = 0) -> Case:
    stations = _stations("Humanes", 0, "Fuenlabrada", 9, "Atocha", 10, "Móstoles El Soto")
    starts_s = np.arange(FIRST_S, LAST_S + 1, 360)
    short = {("Fuenlabrada", "Móstoles El Soto"): starts_s[1::2].tolist()}
    routes = {"C5": Route(stations, [RUN_S] * 22, [DWELL_S] * 21, starts_s[::2].tolist(), dict(short.items()))}
    depots = ["Humanes", "Fuenlabrada", "Atocha", "Móstoles El Soto"]
    pairs = [[start, end] for at, start in enumerate(depots) for end in depots[at + 1 :]][1:]
    room = {"Humanes": 12, "Fuenlabrada": 36, "Atocha": {"00:00": 10, "07:00": 4, "22:00": 10}, "Móstoles El Soto": 36}
    frequencies = [{"between": stations[:2], "least": 60}, {"between": stations[11:13], "least": 150, "most": 220}]
    stock = {"train_lines": pairs, "frequencies": frequencies}
    settings = _settings({"m1": M1 | {"units": 74}}, {"C5": depots}, room, 180, stock)
    places = {name: (SPACING_KM * (at - 11), 0.0) for at, name in enumerate(stations)}
    title = "Line C5 of Cadarso and Marín (2012). Its timetable and its counts are generated."
    return Case(title, places, routes, _journeys(places, 190_000, seed), settings)


def c3_and_c4(seed: int = 0) -> Case:
    centre = _stations("Atocha", 2, "Chamartín")
    south, north = _stations("Parla", 4, "Atocha")[:-1], _stations("Chamartín", 1, "Cantoblanco")[1:]
    lists = {
        "C3": _stations("Aranjuez", 7, "Atocha")[:-1] + centre,
        "C4a": south + centre + north + _stations("Cantoblanco", 2, "Alcobendas")[1:],
        "C4b": south + centre + north + _stations("Cantoblanco", 2, "Colmenar")[1:],
    }
    # On the trunk, C3 runs between the two C4s.
    starts_s = {
        "C3": range(FIRST_S + 360, LAST_S, 1200),
        "C4a": range(FIRST_S, LAST_S, 1200),
        "C4b": range(FIRST_S + 600, LAST_S, 1200),
    }
    routes = {
        line: Route(own, [RUN_S] * (len(own) - 1), [DWELL_S] * (len(own) - 2), starts_s[line])
        for line, own in lists.items()
    }
    places: dict[str, tuple[float, float]] = {}
    for bend, own in enumerate(lists.values(), -1):
        north_km = SPACING_KM * (np.arange(len(own)) - own.index("Atocha"))
        places = {
            name: (0.5 * bend * abs(km - 3) * (name not in centre + north), km)
            for name, km in zip(own, north_km, strict=True)
        } | places
    depots = {line: [own[0], "Atocha", "Chamartín", own[-1]] for line, own in lists.items()}
    pairs = [["Parla", end] for end in ("Colmenar", "Alcobendas", "Chamartín")]
    pairs += [["Colmenar", "Atocha"], ["Alcobendas", "Atocha"], ["Aranjuez", "Chamartín"]]
    # The trunk cannot give each branch a train in every window, so the model would give up one branch.
    branches = (lists["C3"][:2], lists["C4a"][-2:], lists["C4b"][-2:])
    frequencies = [{"between": ends, "least": len(starts_s["C3"])} for ends in branches]
    stock = {"train_lines": pairs, "aggregation": 9, "frequencies": frequencies}
    settings = _settings({"m2": M2 | {"units": 72}}, depots, {"Atocha": 6}, 300, stock)
    title = "Lines C3 and C4 of Cadarso and Marín (2012). Their timetable and their counts are generated."
    return Case(title, places, routes, _journeys(places, 130_000, seed), settings)


def _stations(*named: str | int) -> list[str]:
    """Names, with the number of stops between each two."""
    stations = [str(named[0])]
    for between, name in zip(named[1::2], named[2::2], strict=True):
        stations += [f"{stations[-1][:3]}-{str(name)[:3]} {number}" for number in range(1, int(between) + 1)] + [
            str(name)
        ]
    return stations


def _settings(
    materials: dict[str, dict[str, int]],
    depots: dict[str, list[str]],
    room: dict[str, Any],
    headway_s: int,
    stock: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    """The feed's own trips are double trains."""
    unit = next(iter(materials.values()))
    rules = {"places": 2 * unit["places"], "comfortable_places": 2 * unit["comfortable_places"], "materials": materials}
    return {
        "rules": rules
        | {
            "min_headway_s": headway_s,
            "min_turn_s": 300,
            "depot_units": room,
            "lines": {line: {"depots": own} for line, own in depots.items()},
        },
        "ingest": {"time_is": "entry", "bin_s": BIN_S},
        "passengers": {"take_first_train": True},
        "solve": {"planner": "stock", "stock": stock},
    }


def _journeys(places: dict[str, tuple[float, float]], total: int, seed: int) -> pd.DataFrame:
    """To the centre in the morning, and back in the early afternoon and the evening."""
    random, names, position = np.random.default_rng(seed), list(places), np.array(list(places.values()))
    homes = random.uniform(0.6, 1.4, len(names)) * np.where(np.array(names) == "Humanes", 0.1, 1)
    jobs = random.uniform(0.6, 1.4, len(names)) * np.exp(-np.hypot(*position.T) / 6)
    commute = np.outer(homes, jobs) * (1 - np.eye(len(names)))
    start_s = np.arange(FIRST_S + BIN_S, LAST_S - BIN_S, BIN_S)
    waves = (
        (8, 0.9, 0.22, commute),
        (14.8, 0.9, 0.09, commute.T),
        (18.8, 1.2, 0.15, commute.T),
        (14, 5, 0.54, commute + commute.T),
    )
    expected = np.zeros((len(start_s), *commute.shape))
    for hour, hours, share, pairs in waves:
        shape = np.exp(-(((start_s / 3600 - hour) / hours) ** 2) / 2)
        expected += np.multiply.outer(total * share * shape / shape.sum(), pairs / pairs.sum())
    when, origin, destination = (counts := random.poisson(expected)).nonzero()
    columns = {"start_s": start_s[when], "origin": np.take(names, origin), "destination": np.take(names, destination)}
    return pd.DataFrame(columns | {"count": counts[when, origin, destination]})
