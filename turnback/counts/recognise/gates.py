"""Settles a table's shape, and whether its rows are about entries or exits."""

from turnback.counts.recognise.days import is_dated
from turnback.counts.recognise.draft import FEW_VALUES, PLACE_ROLES, TIME_ROLES, Draft
from turnback.counts.recognise.headed import gate_in_heading
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.recognise.taps import seem_to_enter_and_exit
from turnback.counts.recognise.times import is_timed_to_the_event
from turnback.counts.shapes import SHAPES, CountShape, GateRule, shape_fitting
from turnback.counts.words import gate_of, gates_in, is_no_gate, preference
from turnback.model.counts import Gate
from turnback.settings.counts import CountColumn


def find_action(draft: Draft) -> None:
    """Gives the role action to the column that says whether a row is an entry or an exit."""
    gates = {column.gate for column in draft.counts.values()}
    if draft.has("origin") or gates >= {"entry", "exit"} or not draft.wants("action"):
        return
    short_lists = [column for column in draft.free if len(column.values) <= FEW_VALUES and not column.is_numeric]
    columns = [column for column in short_lists if _names_gates(column)]
    if gates - {None}:
        # The heading "entries" above rows of entries and rows of exits is only a word for the count.
        columns = [column for column in columns if set(map(gate_of, column.values)) >= {"entry", "exit"}]
    else:
        columns = columns or [column for column in draft.free if column.usual_role == "action"]
    if columns:
        draft.roles["action"] = min(columns, key=lambda column: preference(column.heading)).heading
        for role in draft.roles.keys() & {"entries", "exits"}:
            draft.roles["count"] = draft.roles.pop(role)
        for heading, column in draft.count_columns.items():
            draft.count_columns[heading] = column.model_copy(update={"gate": None})


def _names_gates(column: SampleColumn) -> bool:
    return any(map(gate_of, column.values)) and column.mostly(lambda word: gate_of(word) or is_no_gate(word))


def filled_roles(draft: Draft) -> set[str]:
    """Returns the roles that the table fills in any way: a column for each station gives the station and the count."""
    roles = set(draft.roles)
    if draft.has_columns_by("station"):
        roles |= {"origin", "destination"} if draft.has("origin", "destination") else {"station"}
    if draft.has(*TIME_ROLES) or draft.has_columns_by("period"):
        roles.add("time")
    if draft.counts:
        roles.add("count")
    return roles


def find_shape(draft: Draft) -> CountShape:
    """Returns the shape that the user has set, or else the one that fits the roles."""
    if draft.given.shape:
        return SHAPES[draft.given.shape]
    roles = filled_roles(draft)
    if draft.setting("counts_are") == "percentages":
        roles -= set(PLACE_ROLES)
    if draft.has("count") and is_timed_to_the_event(draft) and not draft.has("end"):
        roles.add("card")
    return shape_fitting(roles)


def settle_gate(draft: Draft, shape: CountShape) -> None:
    """Sets `gate` or `time_is` from the first clue that names one gate, or else assumes entry and says so."""
    rule = shape.gate_rule
    if rule is None or draft.setting(rule.setting):
        return
    if rule.is_told_by_columns and (
        draft.has("action") or all(column.gate for column in draft.counts.values() or [CountColumn()])
    ):
        if any(column.gate == "both" for column in draft.counts.values()) and not draft.given.count_columns:
            draft.assumptions.append("Its counts are entries and exits together. Half are taken for each.")
        return
    gate = _stated_gate(rule, draft)
    draft.found[rule.setting] = gate or "entry"
    if gate is None and (rule.is_told_by_columns or "time" in filled_roles(draft)):
        draft.tells_gate = not rule.is_told_by_columns
        draft.assumptions.append(f"{rule.assumption} If not, set ingest.{rule.setting} to exit.")


def refuse_unmarked_exits(draft: Draft) -> None:
    """Raises an InputError if taps that are all taken for entries come in pairs, as entries and exits do."""
    if not draft.tells_gate and is_dated(draft) and seem_to_enter_and_exit(draft):
        raise draft.question(
            "most cards soon tap again at another station, as if they exit there, and no column marks the exits.",
            ("If a column says so", {"columns": {"action": "HEADING"}, "actions": {"VALUE": "ENTRY_OR_EXIT"}}),
            ("If all taps are entries", {"gate": "entry"}),
        )


def _stated_gate(rule: GateRule, draft: Draft) -> Gate | None:
    """Returns the gate of the first heading or title that names just one, or None."""
    for column in draft.columns_for(*rule.clue_roles):
        words = column.words
        if "origin" in words or "destination" in words:
            return "entry" if "origin" in words else "exit"
        if (gate := gate_in_heading(column.heading)) in ("entry", "exit"):
            return gate
    if rule.is_told_by_columns:
        sheet, *titles = draft.titles
        constants = [column.values[0] for column in draft.free if len(column.texts) == len(column.values) == 1]
        for gates in (gates_in(sheet, is_short=True), *map(gates_in, [*titles, *constants])):
            if len(gates) == 1:
                return gates.pop()
    return None
