"""A generated metro of Bengaluru's size, and one of ten times its stations and journeys, from feed to report."""

import sys
import tempfile
from datetime import date
from pathlib import Path

from measure import run, show

sys.path.append(str(Path(__file__).parents[1] / "tests"))
JOURNEYS = 750_000


def plan(size):
    from generated import grid_metro, with_generated_demand

    from turnback.pipeline.export import checked_gtfs
    from turnback.pipeline.report import make_documents
    from turnback.pipeline.simulate import score_solution
    from turnback.pipeline.solve import make_plan
    from turnback.settings import Settings

    case = grid_metro(size)
    settings = Settings.model_validate(case.settings)
    with tempfile.TemporaryDirectory() as folder:
        case.write(Path(folder, "feed"), Path(folder, "counts"))
        instance = with_generated_demand(Path(folder, "feed"), date(2030, 3, 5), size * JOURNEYS, settings)
    solution = make_plan(instance, settings.solve)
    checked_gtfs(solution.plan, instance)
    simulated = score_solution(solution, instance, seed=0)
    make_documents(solution, instance, simulated)
    metrics = simulated.metrics
    wait_over_feed = metrics["plan_over_feed"]["rough_day"]["mean_wait_min"]
    print(len(instance.network.stations), metrics["plan"]["journeys_all_day"], wait_over_feed)


if __name__ == "__main__" and sys.argv[1:]:
    plan(int(sys.argv[1]))
elif __name__ == "__main__":
    small, large = (run(sys.executable, __file__, size) for size in (1, 10))
    rows = [
        (*cost.output.split(), f"{cost.seconds:.0f}", f"{cost.seconds / small.seconds:.1f}", f"{cost.peak_gb:.2f}")
        for cost in (small, large)
    ]
    show(("Stations", "Journeys", "Wait over the feed's", "Seconds", "Over the first", "GB"), rows)
