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
