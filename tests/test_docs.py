import re
import runpy

import pytest
from conftest import ROOT
from manual import PAGES


def test_the_reference_pages_are_those_that_the_code_writes():
    for name, page in runpy.run_path(ROOT / "docs/reference.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            assert anchor.replace("-", " ") in re.findall("#+ (.*)", linked.read_text().lower().replace("'", ""))


@pytest.mark.parametrize("planner", ["network", "stock", "surge", "regular"])
def test_the_table_of_a_papers_equations_names_code_that_exists(planner):
    table = (ROOT / f"docs/{planner}-planner.md").read_text().split("## The paper's equations")[1].split("\n## ")[0]
    source = "".join(file.read_text() for file in (ROOT / "turnback/planners" / planner).glob("*.py"))
    defined = set(re.findall(r"^ *(?:def )?(\w+)[(:]", source, re.MULTILINE))
    cells = re.findall(r"^\|[^|]*\| (`[^|]*)\|", table, re.MULTILINE)
    named = set(re.findall(r"(\w+)`", "".join(cells)))
    assert len(named) >= 8
    assert named - defined == set()
