"""Makes notice.html, the notice of change: one page that tells the control room what differs from the plan in force."""

from collections import Counter, defaultdict
from datetime import date

from turnback.model import Network, Plan
from turnback.report.changes import KINDS, ChangeWords, TripPair, pair_trips, trains_of
from turnback.report.sheet import PageSection, render_sheet


def render_notice(plan: Plan, day: date, old: Plan, old_name: str, network: Network) -> str:
    """Returns the page's HTML. `old_name` says what `old` is, as in "the operator's timetable"."""
    pairs, words = pair_trips(old, plan), ChangeWords(network)
    changed = [pair for pair in pairs if pair.kind]
    blocks = _changed_blocks(pairs, words) if old.has_duties() else []
    lead = f"Compared with {old_name}, "
    if not changed and not blocks and old.has_duties():
        return render_sheet(_title(day), f"{lead}no trip and no block changes.", [])
    unchanged = len(pairs) - len(changed)
    lead += f"{unchanged:,} of the {len(plan.trips):,} trips are the same to the second. "
    lead += f"Blocks that change: {len(blocks):,}." if old.has_duties() else "It has no blocks to compare with."
    sections = [_by_line(pairs, network), _trips(changed, words, network), _blocks(blocks)]
    return render_sheet(_title(day), lead, [section for section in sections if section.rows])


def _title(day: date) -> str:
    return f"Notice of change for {day:%A} {day}"


def _by_line(pairs: list[TripPair], network: Network) -> PageSection:
    counts = Counter((pair.latest.line_id, pair.kind) for pair in pairs)
    rows = [
        [name, *(f"{counts[line, kind]:,}" for kind in ("", *KINDS))] for line, name in network.line_names().items()
    ]
    return PageSection("Line by line", header=("Line", "Unchanged", *KINDS), rows=rows)


def _trips(changed: list[TripPair], words: ChangeWords, network: Network) -> PageSection:
    lines = network.line_names()
    rows = [
        [
            *(lines[pair.latest.line_id], pair.latest.trip_id, words.change(pair)),
            *(words.run(pair.old), words.run(pair.new), trains_of(pair.latest)),
        ]
        for pair in sorted(changed, key=lambda pair: pair.latest.line_id)
    ]
    header = ("Line", "Trip", "Change", "Was", "Is", "Train")
    return PageSection("Trips", "By line, in order of departure.", header, rows, has_long_cells=True)


def _blocks(rows: list[list[str]]) -> PageSection:
    text = "A train is listed if it gains or loses a trip. A trip that is only retimed stays in its block."
    header = ("Train", "First trip", "Ends", "Gains", "Loses")
    return PageSection("Blocks", text, header, rows, has_long_cells=True)


def _changed_blocks(pairs: list[TripPair], words: ChangeWords) -> list[list[str]]:
    """Returns a row for each train that does not work the same trips in both plans."""
    was: dict[str, list[TripPair]] = defaultdict(list)
    now: dict[str, list[TripPair]] = defaultdict(list)
    for pair in pairs:
        for blocks, trip in ((was, pair.old), (now, pair.new)):
            for train in trip.trains if trip else ():
                blocks[train].append(pair)
    rows = []
    for train in sorted(was.keys() | now):
        gains = [words.start(pair.latest) for pair in now[train] if pair not in was[train]]
        losses = [words.start(pair.old) for pair in was[train] if pair.old and pair not in now[train]]
        if gains or losses:
            day = [words.start(now[train][0].latest), words.end(now[train][-1].latest)] if now[train] else ["None", ""]
            rows.append([train, *day, "; ".join(gains), "; ".join(losses)])
    return rows
