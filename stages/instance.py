"""Everything that a planner needs, in one folder."""

from contextlib import suppress

from turnback.build import assemble
from turnback.errors import InputError
from turnback.gtfs import Feed, read_plan
from turnback.model import Demand, Network, Plan, Rules
from turnback.model.storage import read_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day
from turnback.stages.screen import show_notes


def run() -> None:
    rules, network, settings = Rules.load(layout.RULES), Network.load(layout.NETWORK), read_settings(layout.PARAMS)
    in_force, notes = _running_today(network) if settings.solve.planner == "surge" else (_of_a_like_day(network), [])
    instance = assemble(
        day=planned_day(),
        network=network,
        timetable=Plan.load(layout.TIMETABLE),
        rules=rules,
        demand=Demand.load(layout.DEMAND),
        settings=settings,
        notes=read_json(layout.DAY)["notes"] + read_json(layout.FIT)["notes"] + notes,
        in_force=in_force,
    )
    instance.save(layout.INSTANCE)
    show_notes([*notes, *(line for line in instance.rules.inferences() if line not in rules.inferences())])


def _of_a_like_day(network: Network) -> Plan | None:
    """A plan for stations or lines that are gone is of no use."""
    with suppress(InputError):
        return read_plan(Feed(layout.IN_FORCE), planned_day(), network)[0] if layout.IN_FORCE.stat().st_size else None
    return None


def _running_today(network: Network) -> tuple[Plan | None, list[str]]:
    if layout.IN_FORCE.stat().st_size:
        plan, stand_in = read_plan(Feed(layout.IN_FORCE), planned_day(), network)
        if not stand_in:
            return plan, ["The running timetable is the plan that was made for this day."]
    return None, ["No plan was made for this day, so the running timetable is the feed's."]
