"""Rules of the code's structure that the linters do not hold."""

import ast
from collections import Counter
from typing import get_args

from conftest import ROOT

from turnback.planners import Planner, planner_named
from turnback.settings.solve import PlannerName

SOURCE = {
    file.relative_to(ROOT).as_posix(): ast.parse(file.read_text())
    for folder in ("turnback", "stages", "flows")
    for file in (ROOT / folder).rglob("*.py")
}


def nodes(kind):
    return [(path, node) for path, module in SOURCE.items() for node in ast.walk(module) if isinstance(node, kind)]


def test_a_class_name_means_one_thing():
    names = Counter(node.name.lstrip("_") for _, node in nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_product_imports_no_testing_tool():
    imported = [node.module or "" for _, node in nodes(ast.ImportFrom)]
    imported += [name.name for _, node in nodes(ast.Import) for name in node.names]
    assert {name.partition(".")[0] for name in imported} & {"unittest", "mock", "pytest"} == set()


def test_each_planner_has_a_folder_with_its_record():
    folders = {file.parent.name for file in (ROOT / "turnback/planners").glob("*/__init__.py")}
    assert folders == {*get_args(PlannerName), "common"}
    assert all(isinstance(planner_named(name), Planner) for name in get_args(PlannerName))


def test_nothing_asks_which_planner_was_chosen():
    def asks(comparison):
        names = {part.value for part in ast.walk(comparison) if isinstance(part, ast.Constant)}
        return "planner" in ast.unparse(comparison) and names & {*get_args(PlannerName)}

    assert [f"{path}:{node.lineno}" for path, node in nodes(ast.Compare) if asks(node)] == []
