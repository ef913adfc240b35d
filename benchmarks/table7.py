"""Table 7 of Blanco et al (2020) again, on generated instances, with all three methods.

The two baselines take hours, so their results are kept in table7.json. Those that it lacks are run first. Times are
processor seconds, so that runs side by side do not slow each other.
"""

import json
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from turnback.build import build_instance
from turnback.errors import NoPlanError
from turnback.examples.shapes import SHAPES, generate
from turnback.planners.highs import Deadline
from turnback.planners.network.describe import Horizon
from turnback.planners.network.matheuristic import solve_line_by_line
from turnback.planners.network.milp import solve_milp
from turnback.progress import silent
from turnback.settings import Settings

KEPT = Path(__file__).with_suffix(".json")
MILP_S = 600
MATHEURISTIC = {"nodes": 200, "rounds": 3}
INSTANCES = [(shape, short_turns) for shape in SHAPES for short_turns in (False, True)]


def problem_of(shape, short_turns):
    case = generate(shape)
    case.settings["solve"]["nodes"] = MATHEURISTIC["nodes"]
    case.settings["solve"]["network"] |= {"short_turns": short_turns, "rounds": MATHEURISTIC["rounds"]}
    settings = Settings.model_validate(case.settings)
    with tempfile.TemporaryDirectory() as scratch:
        feed, counts = Path(scratch, "feed"), Path(scratch, "counts")
        case.write(feed, counts)
        horizon = Horizon(build_instance(feed, list(counts.iterdir()), settings), settings.solve.network)
    return horizon.problem(horizon.pieces[0], {}), settings.solve


def measure(method, shape, short_turns):
    problem, settings = problem_of(shape, short_turns)
    deadline = Deadline(MILP_S if method == "milp" else float("inf"), time.process_time)
    try:
        if method == "milp":
            answer = solve_milp(problem, settings.model_copy(update={"nodes": 2**31 - 1}), deadline)
        else:
            answer = solve_line_by_line(problem, settings, deadline, silent)
        found = {"objective": answer.objective, "bound": answer.bound}
    except NoPlanError:
        found = {"objective": None, "bound": None}
    return found | {"seconds": round(time.process_time() - deadline.start, 1)}


def name_of(method, shape, short_turns):
    return f"{shape}{' with short-turns' * short_turns}: {method}"


def baselines():
    kept = json.loads(KEPT.read_text()) if KEPT.exists() else {}
    jobs = [(method, *instance) for method in ("milp", "matheuristic") for instance in INSTANCES]
    with ProcessPoolExecutor() as pool:
        running = {pool.submit(measure, *job): name_of(*job) for job in jobs if name_of(*job) not in kept}
        for done in as_completed(running):
            kept[running[done]] = done.result()
            KEPT.write_text(json.dumps(kept, indent=2, sort_keys=True) + "\n")
    return kept


if __name__ == "__main__":
    baselines()
