"""The records that say what each shape of counts means."""

import ast
from itertools import combinations
from typing import get_args

import pandas as pd
import pytest
from conftest import ROOT
from toy import counts_of

from turnback.counts.shapes import SHAPES
from turnback.model.counts import Shape

STATIONS = pd.DataFrame({"station_id": ["MJ", "SE"], "name": ["Majestic", "Sé"], "code": ""})
DAY = "2030-03-13"
ANOTHER_DAY = "time,station,entries\n2030-03-20 07:00,MJ,1\n"
EXAMPLES = {
    "taps": (
        f"card,time,station,action\na,{DAY} 07:01:10,MJ,in\na,{DAY} 07:20:30,SE,out",
        'single taps (station "station", time "time", action "action", card "card")',
        {"gates": 2, "journeys": 1, "profile": 0},
    ),
    "journeys": (
        "exit hour,origin,destination,count\n7,MJ,SE,12",
        'journeys, timed at exit (origin "origin", destination "destination", hour "exit hour", count "count")',
        {"gates": 0, "journeys": 12, "profile": 0},
    ),
    "gates": (
        "station,H07,H08\nMJ,3,4",
        'entry counts by station (station "station", 2 columns of periods)',
        {"gates": 7, "journeys": 0, "profile": 0},
    ),
    "matrix": (
        "from/to,MJ,SE\nMJ,0,1\nSE,3,0",
        "a matrix with origins in its rows",
        {"gates": 0, "journeys": 4, "profile": 0},
    ),
    "profile": (
        "hour,anything\n7,3\n8,1",
        'a time-of-day profile (hour "hour", count "anything")',
        {"gates": 0, "journeys": 0, "profile": 4},
    ),
}


def test_every_value_of_the_setting_has_a_record():
    assert tuple(SHAPES) == get_args(Shape) == tuple(EXAMPLES)


def test_any_roles_fit_exactly_one_shape():
    roles = ("origin", "destination", "station", "time", "count", "card", "action")
    for size in range(len(roles) + 1):
        for filled in combinations(roles, size):
            assert sum(shape.fits(set(filled)) for shape in SHAPES.values()) == 1, filled


@pytest.mark.parametrize("is_chosen", [False, True], ids=["recognised", "chosen"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_shape_is_described_and_goes_to_its_tables(tmp_path, name, is_chosen):
    content, description, totals = EXAMPLES[name]
    chosen = {"day": DAY, "shape": name if is_chosen else None}
    counts = counts_of(tmp_path, {"a.csv": content, "b.csv": ANOTHER_DAY}, STATIONS, files={"a.csv": chosen})
    source = counts.survey.sources[0]
    assert (source.shape, source.description) == (name, description)
    assert {table: getattr(counts.day(DAY), table)["passengers"].sum() for table in totals} == totals


def test_no_other_module_compares_anything_with_the_name_of_a_shape():
    for file in (ROOT / "turnback/counts").glob("*.py"):
        comparisons = [node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.Compare)]
        constants = {part.value for node in comparisons for part in ast.walk(node) if isinstance(part, ast.Constant)}
        assert not constants & set(SHAPES), file.name
