"""Fills a page that needs no other file and no network. Every value is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from turnback import __version__


def render(template: str, has_charts: bool, **values: object) -> str:
    from plotly.offline import get_plotlyjs

    pages = Environment(loader=PackageLoader("turnback.report", "."), autoescape=True, undefined=StrictUndefined)
    return pages.get_template(template).render(values, release=__version__, plotly=has_charts and get_plotlyjs())
