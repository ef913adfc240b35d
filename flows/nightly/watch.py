"""Sees that no night fails in silence: reports failures, and nights that were missed or never ended."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta

from filelock import FileLock, Timeout

from turnback.errors import TurnbackError, message_of
from turnback.flows.nightly.day import NightClock, Scheduled
from turnback.flows.nightly.logbook import FOLDER, Logbook, open_logbook
from turnback.flows.nightly.webhook import tell

REMEMBERED_DAYS = 400
MAX_DAYS_LISTED = 7


@contextmanager
def failure_reported() -> Iterator[None]:
    """Tells the webhook of the error with which the block ends, if any."""
    try:
        yield
    except Exception as error:
        tell(message_of(error))
        raise


@contextmanager
def failed_service_reported() -> Iterator[None]:
    """Does the same for the service. A supervisor starts that again and again, so one failure is told once a day."""
    try:
        yield
    except Exception as error:
        reason, is_news = f"`turnback nightly` has stopped: {message_of(error)}", True
        with open_logbook() as logbook:
            entry = f"{date.today()} {reason}"
            is_news, logbook.failed_start = entry != logbook.failed_start, entry
        tell(*[reason] if is_news else [])
        raise


def note_service_started() -> None:
    with open_logbook() as logbook:
        logbook.failed_start = ""


@contextmanager
def watched_night(scheduled: Scheduled) -> Iterator[None]:
    """Reports the nights that were lost before this one, and notes this one as unfinished until the block ends.

    The night holds a lock, which the system frees if the night is killed. That tells a dead night from a slow one.
    """
    name = f"{uuid.uuid4().hex}.lock"
    with ExitStack() as held:
        with open_logbook() as logbook:
            lost = _unfinished(logbook)
            if clock := _clock(logbook, scheduled):
                day = clock.next_service_day(scheduled.at)
                lost += _missed(logbook, clock, before=day)
                logbook.begun = _with_day(logbook.begun, day)
                with suppress(OSError):
                    held.enter_context(FileLock(FOLDER / name))
                    logbook.unfinished[name] = [str(day), scheduled.at.isoformat(timespec="seconds")]
            _report(lost, logbook)
        tell()  # Sends what the logbook holds.
        try:
            yield
        except Exception:
            _note_end(name, held)
            raise
        _note_end(name, held)


def report_lost_nights(crons: dict[str, str] | None = None) -> None:
    """Reports the nights that never ended and, given the schedule, those that were due by now and did not run."""
    now = datetime.now(UTC)
    with open_logbook() as logbook:
        lost = _unfinished(logbook)
        if crons is not None and (clock := _clock(logbook, Scheduled(now, crons))):
            lost += _missed(logbook, clock, before=clock.day_of_next_night(now))
        _report(lost, logbook)
    tell()


def nights_begun() -> list[date]:
    """Returns the service days of the latest nights that have run."""
    with open_logbook() as logbook:
        return list(map(date.fromisoformat, logbook.begun))


def _clock(logbook: Logbook, scheduled: Scheduled) -> NightClock | None:
    with suppress(TurnbackError):
        logbook.clock = asdict(NightClock.of_workspace(scheduled.crons))
    return NightClock(**logbook.clock) if logbook.clock else None


def _unfinished(logbook: Logbook) -> list[str]:
    """Strikes out the unfinished nights whose process is gone, and returns a message for each."""
    messages = []
    for name, (day, scheduled) in list(logbook.unfinished.items()):
        with suppress(Timeout, OSError):
            FileLock(FOLDER / name).acquire(blocking=False).lock.release()
            (FOLDER / name).unlink(missing_ok=True)
            del logbook.unfinished[name]
            messages.append(f"The night for {day} did not finish: it was killed, or it crashed. {_advice(scheduled)}")
    return messages


def _missed(logbook: Logbook, clock: NightClock, before: date) -> list[str]:
    """Returns a message if the schedule had nights between the last that is accounted for and the day `before`."""
    known = [day for day in map(date.fromisoformat, logbook.begun + logbook.accounted_for) if day < before]
    gap_days = min((before - max(known, default=before)).days, REMEMBERED_DAYS)
    missed = [day for day in (before - timedelta(back) for back in range(gap_days - 1, 0, -1)) if clock.night_for(day)]
    for day in (*missed, before - timedelta(1)):
        logbook.accounted_for = _with_day(logbook.accounted_for, day)
    if not missed:
        return []
    which = f"The night for {missed[0]} was"
    if len(missed) > MAX_DAYS_LISTED:
        which = f"{len(missed)} nights, for {missed[0]} to {missed[-1]}, were"
    elif len(missed) > 1:
        which = f"The nights for {', '.join(map(str, missed))} were"
    return [f"{which} missed: Turnback was not running. {_advice(f'{clock.night_for(missed[-1]):%Y-%m-%dT%H:%M}')}"]


def _advice(scheduled: str) -> str:
    return f"To make it up, run `turnback nightly --once --as-of {scheduled}`."


def _with_day(days: list[str], day: date) -> list[str]:
    return list(dict.fromkeys([*days, str(day)]))[-REMEMBERED_DAYS:]


def _report(messages: list[str], logbook: Logbook) -> None:
    """Shows the messages, and saves them for the webhook in the same step that strikes out their nights."""
    for message in messages:
        print(message, flush=True)
    logbook.untold += messages


def _note_end(name: str, held: ExitStack) -> None:
    with open_logbook() as logbook:
        logbook.unfinished.pop(name, None)
        held.close()
        with suppress(OSError):
            (FOLDER / name).unlink()
