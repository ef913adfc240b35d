"""No card number reaches a message, a note, a traceback or a stored file, wherever in a file of counts it stands."""

import io
import json
import re
import traceback

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from toy import counts_of

from turnback.counts import read
from turnback.errors import InputError
from turnback.support.files.quoting import may_quote, quote

STATIONS = pd.DataFrame({"station_id": ["MJ", "SE", "PK"], "name": ["Majestic", "Sé", "Park"], "code": ""})
DAY, CARD = "2030-03-13", "4929123456781234"
PROFILE = "time,share\n07:00,1\n"
TABLES = {
    "taps": f"card,time,station,action\nc1,{DAY} 07:01:10,MJ,in\nc1,{DAY} 07:20:30,SE,out\nc2,{DAY} 08:02:05,PK,in",
    "journeys": f"date,hour,origin,destination,count\n{DAY},7,MJ,SE,12\n{DAY},8,SE,PK,5",
    "gates": f"time,end,station,entries,exits\n{DAY} 07:00,08:00,MJ,3,4\n{DAY} 08:00,09:00,SE,5,6",
    "wide in time": f"date,station,H07,H08,Total\n{DAY},MJ,3,4,7\n{DAY},SE,5,6,11",
    "wide in stations": f"time,Majestic,Sé,Park\n{DAY} 07:00,1,2,3\n{DAY} 08:00,4,5,6",
    "matrix": "from/to,MJ,SE,PK\nMJ,0,1,2\nSE,3,0,4\nPK,5,6,0",
    "profile": "hour,share\n7,3\n8,1",
}
ROLES = ("station", "origin", "date", "time", "hour", "end", "count", "entries", "action")


def characters(alphabet, length):
    return st.randoms(use_true_random=True).map(lambda random: "".join(random.choices(alphabet, k=length)))


def in_groups(texts, size, separator):
    return texts.map(lambda text: separator.join(re.findall(f".{{1,{size}}}", text)))


def digits(length):
    return st.tuples(characters("123456789", 1), characters("0123456789", length - 1)).map("".join)


HEX = "0123456789ABCDEF"
SHORT_CARDS = st.one_of(digits(4), digits(5), digits(7), in_groups(digits(6), 2, "-"), in_groups(digits(6), 3, " "))
LONG_CARDS = st.one_of(
    digits(11),
    digits(16),
    digits(19),
    in_groups(digits(16), 4, " "),
    in_groups(digits(16), 4, "-"),
    characters(HEX, 8).map("A{}".format),
    characters(HEX.lower(), 32),
    in_groups(characters(HEX, 14), 2, ":"),
    characters("ABCDEFGHIJ", 9),
    digits(5).map("TK{}".format),
    characters("KLMNPQRSTUVWXYZ", 5).map("X7{}".format),
    digits(6).map(lambda text: f"{text[0]}.{text[1:]}E+15"),
    st.just("4.5E+15"),
)


def as_workbook(rows, sheet_name="Sheet"):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.title = sheet_name
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def as_text(rows, separator=","):
    return "\n".join(separator.join(row) for row in rows)


FORMATS = {
    "csv": as_text,
    "semicolons": lambda rows: as_text(rows, ";"),
    "one column": lambda rows: as_text(rows, " "),
    "an open quote": lambda rows: as_text(rows).replace("\n", '\n"', 1),
    "json": lambda rows: json.dumps([dict(zip(rows[0], row, strict=False)) for row in rows[1:]]),
    "json lines": lambda rows: "\n".join(json.dumps(row) for row in rows),
    "workbook": as_workbook,
}


@st.composite
def files_with_cards(draw):
    """Returns a file's content, the settings to read it with, and the card numbers that were put in it."""
    rows = [line.split(",") for line in draw(st.sampled_from(list(TABLES.values()))).splitlines()]
    cards = draw(st.lists(LONG_CARDS, min_size=len(rows), max_size=len(rows)))
    row, column = draw(st.integers(0, len(rows) - 1)), draw(st.integers(0, len(rows[0]) - 1))
    chosen = {}
    match draw(st.sampled_from(["cell", "inside a cell", "shifted row", "column", "named column", "title"])):
        case "cell":
            rows[row][column] = cards[0]
        case "inside a cell":
            rows[row][column] += f" {cards[0]}"
        case "shifted row":
            rows[row] = [*rows[row][:column], cards[0], *rows[row][column:-1]]
        case "column":
            for cells, card in zip(rows[1:], cards, strict=False):
                cells[column] = card
        case "named column":
            rows = [[*cells, card] for cells, card in zip(rows, ["uid", *cards], strict=False)]
            chosen["columns"] = {draw(st.sampled_from(ROLES)): "uid"}
        case "title":
            rows.insert(0, ["Card", cards[0], f"Statement of {cards[1]}"])
    has_header = draw(st.integers(0, 3)) < 3
    return draw(st.sampled_from(list(FORMATS.values())))(rows if has_header else rows[1:]), chosen, cards


def all_output(folder, *contents, **chosen):
    """Returns all that reading the files shows and stores: notes, errors with their whole chain, tables and cache."""
    files = {f"input{number}": content for number, content in enumerate(contents)}
    try:
        survey = counts_of(folder, files, STATIONS, **chosen).survey
        output = [*survey.notes(), *survey.findings]
    except InputError as error:
        output = traceback.format_exception(error)
        assert (error.__cause__, error.__context__) == (None, None)
    for file in folder.rglob("*"):
        if file.suffix == ".parquet":
            output.append(pd.read_parquet(file).to_csv(float_format="%.0f"))
        elif file.is_file() and file.name not in files:
            output.append(file.read_text())
    return "\n".join(output)


@seed(1)
@settings(max_examples=120)
@given(files_with_cards())
def test_a_card_number_in_any_place_is_neither_shown_nor_stored(tmp_path_factory, file):
    content, chosen, cards = file
    output = all_output(tmp_path_factory.mktemp("cards"), content, PROFILE, **chosen)
    assert [card for card in cards if card in output or card in output.replace(",", "")] == []


@seed(1)
@given(SHORT_CARDS | LONG_CARDS, st.sampled_from(["{}", "Card {}", "no:{};in", f"{DAY} 07:00 {{}}"]))
def test_no_kind_of_card_number_may_be_quoted(card, cell):
    assert not may_quote(cell.format(card))


@pytest.mark.parametrize(
    "text",
    ["Majestik", "MAJESTIK", "Haifa", "125th St", "M901", "10H-11H", "西直门", "stop_id", "1.234", "31/02/2025 25:61"],
)
def test_what_is_plainly_no_card_number_is_quoted(text):
    assert quote(text) == f'"{text}"'


RANDOM_LETTERS = ["QWKZPTRM", "XNVLSOPY", "MMTRUWKZ", "ZPOLKNMW", "TYRUWQPS", "LKSMNZXV"]
TAPS_WITHOUT_HEADER = "\n".join(f"{card},{DAY} 07:0{at}:10,MJ,in" for at, card in enumerate(RANDOM_LETTERS))


@pytest.mark.parametrize(
    ("content", "chosen", "message"),
    [
        (TABLES["taps"].replace("SE", CARD), {}, "input0, row 3, station: no station <16 digits>. Add it"),
        (TABLES["taps"].replace("SE", "48213"), {}, "row 3, station: no station <5 digits>."),
        (TABLES["taps"].replace("out", "TK70476"), {}, "row 3, action: <2 letters, 5 digits> may or may not"),
        (TABLES["taps"], {"columns": {"station": "card"}}, "row 2, card: no station <1 letter, 1 digit>."),
        (TABLES["matrix"].replace("4", "TK70476"), {}, "row 3, column 4: <2 letters, 5 digits> is not a number"),
        (TABLES["journeys"].replace(DAY, "31/02/2025"), {}, 'row 2, date: "31/02/2025" is not a date'),
        (f"{CARD},x\n{CARD},y", {}, "among column 1 <16 digits>, x."),
        (f"uid,time,x,action\n{TAPS_WITHOUT_HEADER}", {"columns": {"station": "uid"}}, "no station <8 letters>."),
        (TAPS_WITHOUT_HEADER, {"shape": "journeys"}, "among column 1, column 2,"),
        (TABLES["taps"].replace("card", "card no"), {"columns": {"count": "card no"}}, "holds card numbers"),
        (f"time,x\n07:00,{CARD}", {}, "has a count above the limit"),
    ],
)
def test_an_error_gives_the_place_and_the_shape_of_a_cell_that_it_cannot_quote(tmp_path, content, chosen, message):
    assert message in all_output(tmp_path, content, **chosen)


def test_a_file_that_is_read_leaves_no_card_number_behind(tmp_path):
    output = all_output(tmp_path, TABLES["taps"].replace("c1", CARD))
    assert "single taps" in output
    assert CARD not in output


def test_a_sheet_that_is_named_after_a_card_is_called_by_its_number(tmp_path):
    output = all_output(tmp_path, as_workbook([line.split(",") for line in TABLES["taps"].splitlines()], CARD))
    assert "input0, sheet number 1: single taps" in output
    assert CARD not in output


def test_a_card_number_that_was_read_as_a_count_and_replaced_is_not_reported(tmp_path):
    first, corrected = (f"time,station,entries\n{DAY} 07:00,MJ,{count}" for count in (CARD, 5))
    output = all_output(tmp_path, first, corrected)
    assert "input0: counts that input1 replaces: 1." in output
    assert CARD not in output.replace(",", "")


def test_an_unexpected_error_keeps_its_traceback_and_loses_its_message(tmp_path, monkeypatch):
    def broken_library(*_):
        raise KeyError(CARD)

    monkeypatch.setattr(read, "open_tables", broken_library)
    with pytest.raises(RuntimeError, match="KeyError") as failure:
        all_output(tmp_path, TABLES["taps"])
    shown = "".join(traceback.format_exception(failure.value))
    assert "broken_library" in shown
    assert CARD not in shown
