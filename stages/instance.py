"""Everything that a planner needs, in one folder."""

from turnback.build import assemble
from turnback.model import Demand, Network, Plan, Rules
from turnback.model.storage import read_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day
from turnback.stages.screen import show_notes


def run() -> None:
    rules = Rules.load(layout.RULES)
    instance = assemble(
        day=planned_day(),
        network=Network.load(layout.NETWORK),
        timetable=Plan.load(layout.TIMETABLE),
        rules=rules,
        demand=Demand.load(layout.DEMAND),
        settings=read_settings(layout.PARAMS),
        notes=read_json(layout.DAY)["notes"] + read_json(layout.FIT)["notes"],
    )
    instance.save(layout.INSTANCE)
    show_notes(instance.rules.inferences()[len(rules.inferred) :])
