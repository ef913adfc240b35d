import pytest
from toy import small_metro

import turnback

SETTINGS = {"rules": {"max_headway_s": 1200}, "solve": {"effort": "quick"}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return turnback.read(*small_metro(tmp_path_factory.mktemp("api")), "7 March 2030", SETTINGS)


def test_the_public_surface_is_what_was_released_and_inspect():
    released = {"InputError", "Instance", "NoPlanError", "Plan", "Result", "Solution", "Study", "TurnbackError", "read"}
    assert {name for name in turnback.__all__ if getattr(turnback, name)} == {*released, "__version__", "inspect"}


def test_a_plan_is_made_checked_simulated_and_read_back(study, tmp_path):
    plan = study.solve(seed=1).plan
    assert study.check(plan).empty
    assert study.check()["rule"].tolist() == ["duties"]
    result = study.simulate(plan)
    assert result.figures["mean_wait_min"] < study.simulate().figures["mean_wait_min"]
    assert result.waits["journeys"].sum() == result.figures["journeys_all_day"]
    mean, least, most = result.rough_day.loc["mean_wait_min", ["mean", "least", "most"]]
    assert least < mean < most
    assert result.delays["missed"].sum() == pytest.approx(result.rough_day["mean"]["missed_connections"], abs=0.5)
    assert result.rough_waits["journeys"].equals(result.waits["journeys"])
    study.write_gtfs(plan, tmp_path / "plan.zip")
    assert study.simulate(study.read_plan(tmp_path / "plan.zip")).figures.equals(result.figures)


def test_mistakes_are_named(study, tmp_path):
    for mistake, message in (
        (lambda: study.solve(efort="quick"), 'Did you mean "effort"'),
        (lambda: study.solve(planner="stock"), "Choose it in the settings"),
        (lambda: study.plot("rad"), 'no line "rad"'),
        (lambda: turnback.read(tmp_path, "none.csv"), "no such file"),
        (lambda: turnback.read(*small_metro(tmp_path), day="tomorow"), "day: .*not a date"),
    ):
        with pytest.raises(turnback.InputError, match=message):
            mistake()
    with pytest.raises(turnback.NoPlanError, match="not exported"):
        study.write_gtfs(study.instance.timetable, tmp_path / "feed.zip")
