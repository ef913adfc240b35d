"""Decides what a message may quote from a file of counts, so that no card number is ever shown or stored.

Any cell can hold a card number: a header may be missing, a row shifted, or a column taken for another. So a cell is
quoted only if it is plainly something else: words, a small number, a date or a time of day. Otherwise the message
gives the cell's shape, such as <16 digits>. The rule for users is in docs/counts.md.
"""

import re
from collections.abc import Collection

from turnback.support.files.text import fold

CARD_HEADINGS = [
    noun + suffix for noun in ("token", "card", "ticket") for suffix in ("", " id", " no", " number", " serial")
]
MAX_QUOTED_LENGTH = 60
MAX_QUOTED_DIGITS = 3
"""The most digits that a quoted cell may have outside its dates and times."""
MAX_SHEET_NAME_DIGITS = 4
MIN_LETTER_ID_LENGTH = 6
MIN_IDS_IN_COLUMN = 5

_DATE_OR_CLOCK = re.compile(
    r"""(?<![\d/.-]) (?:
          [0-3]?\d [/.-] [0-3]?\d [/.-] (?:19|20)\d\d      # 31/02/2025
        | [0-3]?\d [/.] [0-3]?\d [/.] \d\d                 # 31.02.25
        | (?:19|20)\d\d [/.-] [0-3]?\d [/.-] [0-3]?\d      # 2025-02-31
        | [0-3]?\d [ -] [A-Z][a-z]{2,8} [ -] (?:19|20)\d\d # 31 Feb 2025
    ) (?![\d/.-])
    | (?<![\d:]) \d\d? : \d\d (?::\d\d)? (?![\d:])         # 25:61:00
    | (?<![\w-]) [0-2]?\d (?P<unit>[hH]|[^\x00-\x7f]) - [0-2]?\d (?P=unit) (?![\w-])  # 10H-11H
    """,
    re.VERBOSE,
)
_COMPACT_DATE = re.compile(r"(?<!\d)20\d\d[01]\d(?:[0-3]\d)?(?!\d)")
_ONE_THOUSANDS_GROUP = re.compile(r"-?\d[.,]\d{3}")
_RECORD_OR_EXPONENT = re.compile(r'[{}"]|<[/\w]|\d[eE][+-]?\d')
_HARMLESS_MIXED_WORD = re.compile(r".{2,3}|[A-Za-z]\d{3}|\d+(?:st|nd|rd|th)")
"""Matches the words of letters and digits that are too short to be ids, such as P1, M901 and 125th."""
_DIGITS_AS_LETTERS = re.compile(r"[0-9A-J]+|[0-9a-j]+|[0-9A-Fa-f]+")
"""Matches hexadecimal, and the ids of exports that write the digits 0 to 9 as the letters A to J."""


class BadValueError(ValueError):
    """A text that cannot be read. The text is kept apart from the message, so that the message can leave it out.

    `template` is the message, with {} where the text belongs.
    """

    def __init__(self, template: str, text: str) -> None:
        super().__init__(template, text)
        self.template, self.text = template, text

    def __str__(self) -> str:
        return self.template.replace("{}", f'"{self.text}"', 1)


def may_quote(text: str) -> bool:
    """Returns whether the text of a cell is plainly no card number, and holds none."""
    if len(text) > MAX_QUOTED_LENGTH or _RECORD_OR_EXPONENT.search(text):
        return False
    if _ONE_THOUSANDS_GROUP.fullmatch(text):
        return True
    rest = _DATE_OR_CLOCK.sub(" ", text)
    if _count_digits(rest) > MAX_QUOTED_DIGITS:
        return False
    words = re.findall("[0-9A-Za-z]+", rest)
    if any(_is_mixed(word) and not _HARMLESS_MIXED_WORD.fullmatch(word) for word in words):
        return False
    # An id may be written in groups, as in AB:CD:EF:1A, so the words are also tried as one.
    return not any(map(_is_number_in_letters, [*words, "".join(words)]))


def may_quote_column(heading: str, cells: Collection[str]) -> bool:
    """Returns False for a column that holds ids, by its heading or by its cells. None of its cells may be quoted."""
    return not is_card_heading(heading) and not _are_letter_ids(cells)


def may_quote_sheet_name(name: str) -> bool:
    """Returns whether a sheet's name may be shown. The rule is wider than for cells, to allow Sheet1 and Aug 2025."""
    return _count_digits(_COMPACT_DATE.sub("", _DATE_OR_CLOCK.sub("", name))) <= MAX_SHEET_NAME_DIGITS


def is_card_heading(heading: str) -> bool:
    """Returns whether the heading is a usual one for a column of card numbers."""
    return fold(heading) in map(fold, CARD_HEADINGS)


def quote(text: str) -> str:
    """Returns the text in quotes if it may be quoted, and otherwise its shape."""
    return f'"{text}"' if may_quote(text) else outline(text)


def outline(text: str) -> str:
    """Returns the shape of a text without its content, such as <16 digits> or <2 letters, 10 digits>."""
    letters, digits = sum(map(str.isalpha, text)), _count_digits(text)
    counts = {"letter": letters, "digit": digits, "other character": len(text) - letters - digits}
    parts = [f"{count:,} {kind}{'' if count == 1 else 's'}" for kind, count in counts.items() if count]
    return f"<{', '.join(parts) or 'empty'}>"


def column_label(heading: str, number: int, cells_below: Collection[str]) -> str:
    """Returns what messages call a column: its heading, or "column 3" if the heading could be a card number.

    In a file without a header, the "headings" are the first row of data.
    """
    is_safe = may_quote(heading) and not _are_letter_ids([heading, *cells_below])
    return heading if is_safe else f"column {number}"


def explain_safely(error: ValueError, cell: str, column_may_be_quoted: bool = True) -> str:
    """Returns the message of an error about a cell, with the cell's shape for its text if it may not be quoted."""
    is_safe = column_may_be_quoted and may_quote(cell)
    if isinstance(error, BadValueError):
        return str(error) if is_safe else error.template.replace("{}", outline(cell), 1)
    # Another library wrote this error, and may have put any part of the cell in it.
    return f"{quote(cell) if is_safe else outline(cell)} cannot be read. Correct it."


def _count_digits(text: str) -> int:
    return sum(map(str.isdigit, text))


def _is_mixed(word: str) -> bool:
    return not word.isalpha() and not word.isdigit()


def _is_number_in_letters(word: str) -> bool:
    return len(word) >= MIN_LETTER_ID_LENGTH and bool(_DIGITS_AS_LETTERS.fullmatch(word))


def _are_letter_ids(cells: Collection[str]) -> bool:
    """Returns whether the cells are many different runs of letters and digits, all of one length.

    A single id of random letters cannot be told from a word, but a column of them can.
    """
    distinct = set(cells) - {""}
    lengths = set(map(len, distinct))
    if len(distinct) < MIN_IDS_IN_COLUMN or len(lengths) > 1 or min(lengths) < MIN_LETTER_ID_LENGTH:
        return False
    return all(cell.isascii() and cell.isalnum() for cell in distinct)
