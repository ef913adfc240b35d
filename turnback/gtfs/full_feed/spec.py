"""The names that the GTFS reference gives to files and columns, and its spelling of numbers, dates and times."""

from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from turnback.support.files.dates import WEEKDAYS, date_order, parse_date
from turnback.support.files.text import fold
from turnback.support.files.values import format_clock, parse_clock

Row = dict[str, str]
"""A row of a file, by standard heading. A heading that the file lacks is not written, and one left out is empty."""

_FILES = """
    agency areas attributions booking_rules calendar calendar_dates fare_attributes fare_leg_join_rules fare_leg_rules
    fare_media fare_products fare_rules fare_transfer_rules feed_info frequencies levels location_group_stops
    location_groups networks pathways rider_categories route_networks routes shapes stop_areas stop_times stops
    timeframes transfers translations trips
"""
_DECIMALS = """
    amount length level_index max_slope min_width price shape_dist_traveled shape_pt_lat shape_pt_lon stop_lat stop_lon
"""
_DATES = "date end_date feed_end_date feed_start_date start_date"
_CLOCKS = """
    arrival_time departure_time end_pickup_drop_off_window end_time prior_notice_last_time prior_notice_start_time
    start_pickup_drop_off_window start_time
"""
_OTHER_HEADINGS = """
    agency_email agency_fare_url agency_id agency_lang agency_name agency_phone agency_timezone agency_url area_id
    area_name attribution_email attribution_id attribution_phone attribution_url bikes_allowed block_id booking_rule_id
    booking_type booking_url cars_allowed cemv_support contains_id continuous_drop_off continuous_pickup currency
    currency_type default_lang destination_id direction_id drop_off_booking_rule_id drop_off_message drop_off_type
    duration_limit duration_limit_type eligibility_url exact_times exception_type fare_id fare_media_id fare_media_name
    fare_media_type fare_product_id fare_product_name fare_transfer_type feed_contact_email feed_contact_url feed_lang
    feed_publisher_name feed_publisher_url feed_version field_name field_value from_area_id from_leg_group_id
    from_network_id from_route_id from_stop_id from_timeframe_group_id from_trip_id headway_secs info_url is_authority
    is_bidirectional is_default_fare_category is_operator is_producer language leg_group_id level_id level_name
    location_group_id location_group_name location_id location_type message min_transfer_time network_id network_name
    organization_name origin_id parent_station pathway_id pathway_mode payment_method phone_number
    pickup_booking_rule_id pickup_message pickup_type platform_code prior_notice_duration_max prior_notice_duration_min
    prior_notice_last_day prior_notice_service_id prior_notice_start_day record_id record_sub_id reversed_signposted_as
    rider_category_id rider_category_name route_color route_desc route_id route_long_name route_short_name
    route_sort_order route_text_color route_type route_url rule_priority service_id shape_id shape_pt_sequence
    signposted_as stair_count stop_access stop_code stop_desc stop_headsign stop_id stop_name stop_sequence
    stop_timezone stop_url table_name timeframe_group_id timepoint to_area_id to_leg_group_id to_network_id to_route_id
    to_stop_id to_timeframe_group_id to_trip_id transfer_count transfer_duration transfer_type transfers translation
    traversal_time trip_headsign trip_id trip_short_name tts_stop_name wheelchair_accessible wheelchair_boarding zone_id
"""
FILES = {f"{name}.txt" for name in _FILES.split()}
HEADINGS = [*WEEKDAYS, *f"{_DECIMALS} {_DATES} {_CLOCKS} {_OTHER_HEADINGS}".split()]
_BY_FOLD = {fold(heading): heading for heading in HEADINGS}


def standard_heading(heading: str) -> str:
    """Returns stop_id for STOP_ID or "Stop Id". A heading that GTFS does not have stays as it is."""
    return _BY_FOLD.get(fold(heading), heading)


def standard_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows with headings, decimal marks, dates and times as GTFS spells them. Unreadable cells stay."""
    columns = {standard_heading(heading): cells[heading] for heading in cells.columns}
    return pd.DataFrame({heading: _standard_column(heading, column) for heading, column in columns.items()})


def standard_rows(cells: pd.DataFrame) -> list[Row]:
    """Returns `standard_cells` as rows."""
    cells = standard_cells(cells)
    headings = list(cells.columns)
    return [dict(zip(headings, row, strict=True)) for row in cells.to_numpy(object).tolist()]


def _standard_column(heading: str, column: "pd.Series[str]") -> "pd.Series[str]":
    if heading in _DECIMALS.split():
        return column.str.replace(r"^(-?\d*),(\d+)$", r"\1.\2", regex=True)
    if heading in _DATES.split():
        order = date_order(column.unique())
        return _respelled(column, lambda text: f"{parse_date(text, order):%Y%m%d}")
    if heading in _CLOCKS.split():
        return _respelled(column, lambda text: format_clock(parse_clock(text)))
    return column


def _respelled(column: "pd.Series[str]", spell: Callable[[str], str]) -> "pd.Series[str]":
    spellings = {text: text for text in column.unique()}
    for text in spellings:
        with suppress(ValueError):
            spellings[text] = spell(text)
    return column.map(spellings)
