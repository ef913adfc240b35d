"""Everything that a planner needs, in one folder."""

from turnback.model import Costs, Demand, Instance, Network, Plan, Rules
from turnback.model.storage import read_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import planned_day


def run() -> None:
    Instance(
        day=planned_day(),
        network=Network.load(layout.NETWORK),
        demand=Demand.load(layout.DEMAND),
        rules=Rules.load(layout.RULES),
        costs=Costs(**read_settings(layout.PARAMS).costs.model_dump()),
        timetable=Plan.load(layout.TIMETABLE),
        notes=read_json(layout.DAY)["notes"] + read_json(layout.FIT)["notes"],
    ).save(layout.INSTANCE)
