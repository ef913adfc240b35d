import traceback
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from turnback.errors import InputError
from turnback.settings import Settings, SolveSettings
from turnback.settings.file import change_settings, commented_settings, parse_settings, read_settings

PATH = Path("params.yaml")
COMMENTED = commented_settings({}, "Title")


def test_the_commented_file_gives_the_defaults_but_for_steady_plans():
    assert parse_settings("", PATH) == Settings()
    assert parse_settings(COMMENTED, PATH) == Settings(costs={"changed_trip": "auto"})


def all_settings(group=Settings, prefix=""):
    for name, field in group.model_fields.items():
        yield prefix + name, field
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from all_settings(inner, f"{prefix}{name}.")


def test_no_description_leans_on_another():
    leaning = ("The same", "Its ", "It ", "Those ", "Both ", "That ", "Or ", "As ")
    assert [key for key, field in all_settings() if field.description.startswith(leaning)] == []


def test_a_setting_with_an_empty_default_says_what_happens_if_it_is_left_out():
    empty = {key: field.description for key, field in all_settings() if field.default in (None, {}, [])}
    assert "rules.lines.trains" in empty
    assert [key for key, description in empty.items() if "Left out: " not in description] == []


def test_a_setting_in_seconds_says_so():
    assert [key for key, field in all_settings() if key.endswith("_s") and "seconds" not in field.description] == []


def test_the_comments_are_wrapped():
    assert max(map(len, COMMENTED.splitlines())) <= 120


@pytest.mark.parametrize(
    "template",
    [
        "nightly: {webhook: SECRET}",
        "nightly: {git_remote: [SECRET]}",
        "nightly: SECRET",
        "nightly: {webhook: SECRET, webhook: SECRET}",
        "nightly: {webhook: !!int SECRET}",
    ],
)
def test_no_traceback_shows_the_value_of_a_secret_setting(template):
    secret = "hunter2"
    with pytest.raises(InputError) as refusal:
        parse_settings(template.replace("SECRET", secret), PATH)
    assert secret not in "".join(traceback.format_exception(refusal.value))


def test_set_changes_values_and_keeps_every_comment():
    assignments = [
        "rules.lines.red.depots=[A, B]",
        "rules.core_hours=[07:00, 22:00]",
        "solve.seed=4",
        "ingest.decimal=,",
    ]
    text = change_settings(COMMENTED, assignments, PATH.name)
    chosen = parse_settings(text, PATH)
    assert (chosen.rules.lines["red"].depots, chosen.rules.core_hours) == (["A", "B"], ("07:00", "22:00"))
    assert (chosen.solve.seed, chosen.ingest.decimal) == (4, ",")
    assert all(line.strip() in text for line in COMMENTED.splitlines() if "#" in line)


def test_ids_that_look_like_numbers_stay_as_typed():
    text = change_settings("rules:\n  lines:\n    01: {depots: [007, 12]}\n", ["rules.lines.01.trains=3"], PATH.name)
    lines = parse_settings(text, PATH).rules.lines
    assert {name: (line.depots, line.trains) for name, line in lines.items()} == {"01": (["007", "12"], 3)}


def test_set_finds_a_line_whose_id_is_a_number():
    text = change_settings("rules:\n  lines:\n    1: {depots: [A]}\n", ["rules.lines.1.trains=3"], PATH.name)
    line = parse_settings(text, PATH).rules.lines["1"]
    assert (line.depots, line.trains) == (["A"], 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_params_read_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / PATH).write_bytes("ingest:\r\n  aliases: {Sé: SE}\r\n  time_is: Exit\r\n".encode(encoding))
    ingest = read_settings(tmp_path / PATH).ingest
    assert (ingest.aliases, ingest.time_is) == ({"Sé": "SE"}, "exit")


MULTIPLYING_ALIASES = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules: {min_turns_s: 1}", 'no setting "rules.min_turns_s". Did you mean "min_turn_s"'),
        ("rules: {lines: {red: {train: 1}}}", 'no setting "rules.lines.red.train". Did you mean "trains"'),
        ("rules: {min_trun_s: }", "no setting"),
        ("solve: {seed: many}", "solve.seed is 'many': Input should be a valid integer"),
        ("rules: {places: true}", "should be a number"),
        ("rules: {places: 10, comfortable_places: 20}", "at most places"),
        ("rules: {core_hours: [22:00, 07:00]}", "must end after"),
        ("rules: 3", "must hold entries"),
        ("date: 2030-01-01", "--date"),
        ("rules:\n\tplaces: 3", "line 2"),
        ("solve: {seed: 1}\nsolve: {seed: 2}", "duplicate key"),
        ("format: 2", "Upgrade Turnback"),
        ("[" * 5000, "nesting"),
        (MULTIPLYING_ALIASES, "more than 100,000 values"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_setting_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_settings(text, PATH)


def test_a_large_network_gets_fewer_moves_for_each_trip_unless_the_user_sets_them():
    assert [SolveSettings().moves(trips) for trips in (900, 2000, 6000, 50_000)] == [3000, 3000, 1000, 600]
    assert SolveSettings(moves_per_trip=3000).moves(6000) == 3000
