"""The spellings of times, dates and numbers that are understood, and those that are refused."""

from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turnback.support.files.dates import date_order, parse_date, parse_timestamp
from turnback.support.files.values import (
    MAX_CLOCK_S,
    decimal_mark,
    format_clock,
    parse_clock,
    parse_count,
    parse_decimal,
)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("7:05", 25_500), ("07:05:09", 25_509), ("25:10:00", 90_600), ("7:05 PM", 68_700), ("12:30 am", 1800)],
)
def test_clock_spellings(text, seconds):
    assert parse_clock(text) == seconds


@pytest.mark.parametrize("text", ["", "7", "7:61", "13:00 PM", "noon", "-1:00", "99:00"])
def test_a_text_that_is_no_time_of_day_is_refused(text):
    with pytest.raises(ValueError, match="not a time of day"):
        parse_clock(text)


@given(st.integers(0, MAX_CLOCK_S - 1))
def test_clocks_read_back(seconds):
    assert parse_clock(format_clock(seconds)) == seconds


@pytest.mark.parametrize(
    "text", ["2025-08-13", "20250813", "2025/8/13", "13.08.2025", "13/08/25", "8/13/2025", "13-Aug-2025", "45882"]
)
def test_date_spellings(text):
    assert parse_date(text) == date(2025, 8, 13)


def test_a_date_that_reads_both_ways_needs_its_column_or_a_setting():
    with pytest.raises(ValueError, match="day or the month first"):
        parse_date("01/02/2025", date_order(["01/02/2025", "02/02/2025"]))
    assert parse_date("01/02/2025", date_order(["01/02/2025", "13/02/2025"])) == date(2025, 2, 1)
    assert parse_date("01/02/2025", date_order(["01/02/2025", "01/13/2025"])) == date(2025, 1, 2)


@pytest.mark.parametrize(
    "text",
    ["2025-08-13 07:30", "13.8.2025 7:30 am", "2025-08-13T09:30+02:00", "45882.3125", "1755070200", "202508130730"],
)
def test_timestamp_spellings(text):
    written_s, offset_s = parse_timestamp(text, "day-first")
    assert datetime.fromtimestamp(written_s - np.nan_to_num(offset_s), UTC) == datetime(2025, 8, 13, 7, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("column", "counts"),
    [
        (["1,234", "5"], [1234, 5]),
        (["1.234,5", "2,5"], [1234.5, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1 234", "1'234", "1,23,456"], [1234, 1234, 123_456]),
    ],
)
def test_a_column_settles_its_decimal_mark(column, counts):
    assert [parse_count(text, decimal_mark(column)) for text in column] == counts


@pytest.mark.parametrize(
    ("text", "message"), [("1.234", "ingest.decimal"), ("inf", "not a number"), ("3 or 4", "not a number")]
)
def test_a_count_that_is_unclear_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_count(text, decimal_mark([text, "7"]))


def test_measures_take_either_decimal_mark():
    assert [parse_decimal(text) for text in ("12,5", "12.5", "1.012,5", "1,012.5")] == [12.5, 12.5, 1012.5, 1012.5]
