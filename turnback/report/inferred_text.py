"""The table of inferred rules in short, for the terminal: a row for each rule of all lines, and a row for each line."""

from collections.abc import Sequence

from turnback.model import Network, Rules
from turnback.report.inferred import InferredRule, inferred_by_line, inferred_for_all_lines

LINE_HEADINGS = {
    "trains": "trains",
    "max_headway_s": "longest headway",
    "max_headway_early_and_late_s": "early and late",
    "depots": "depots",
    "turnbacks": "turn-backs (tracks)",
}
WIDEST_VALUE = 30
LONGEST_NAME = 16


def inferred_text(rules: Rules, network: Network) -> list[str]:
    """Returns the table as lines of text. There are none if the user gave every rule."""
    rows = [[f"rules.{rule.name}", _short(rule), rule.evidence] for rule in inferred_for_all_lines(rules, network)]
    text, names = _aligned(rows), network.line_names()
    if by_line := inferred_by_line(rules, network):
        rows = [["rules.lines", *LINE_HEADINGS.values()]]
        for line, inferred in by_line.items():
            cells = dict.fromkeys(LINE_HEADINGS, "given") | {rule.name: _short(rule) for rule in inferred}
            rows.append([_label(line, names[line]), *cells.values()])
        text += _aligned(rows)
    lead = "Inferred rules. A plan's report has them in full, with the evidence and their lines of params.yaml."
    return [lead, *text] if text else []


def _label(line: str, name: str) -> str:
    """Returns a line's id, which the settings go by, with its name if that is short and says more."""
    return line if line.casefold() in name.casefold() or len(name) > LONGEST_NAME else f"{line} ({name})"


def _short(rule: InferredRule) -> str:
    """Returns a rule's value in words. A long list is cut short, and ends with its length."""
    if len(rule.shown) <= WIDEST_VALUE:
        return rule.shown
    end = f"... ({len(rule.value)} in all)" if len(rule.value) > 1 else "..."
    return rule.shown[: WIDEST_VALUE - len(end)] + end


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
