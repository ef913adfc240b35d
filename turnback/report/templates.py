"""Fills the HTML templates. A page needs no other file and no internet connection, and every value is escaped."""

from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from turnback import __version__


def render(template: str, charts: Mapping[str, object], **values: object) -> str:
    """Returns the filled template. `charts` are by the id of the element that shows them."""
    pages = Environment(loader=PackageLoader("turnback.report", "."), autoescape=True, undefined=StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False, "allow_nan": False}
    return pages.get_template(template).render(values, release=__version__, charts=charts, plotly=charts and _plotly())


def _plotly() -> str:
    """Returns Plotly's script. The import is late, so that a page without charts does not wait for it."""
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
