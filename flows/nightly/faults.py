"""Gathers the faults of one night, so that a fault on one day does not stop the other days."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from turnback.errors import InputError, TurnbackError, message_of


class Faults:
    def __init__(self) -> None:
        self._reasons: list[str] = []
        self._errors: list[Exception] = []

    def refuse(self, reason: str) -> None:
        """Notes a file of the inbox that cannot be read."""
        self._note(InputError(reason), f"{reason} The night goes on without that file.")

    @contextmanager
    def noted(self, day: date | None = None) -> Iterator[None]:
        """Notes the error with which the block ends, if any, with the day that it belongs to."""
        try:
            yield
        except Exception as error:
            reason = message_of(error)
            self._note(error, f"No plan for {day}: {reason}" if day and f"for {day}" not in reason else reason)

    def raise_if_any(self) -> None:
        """Raises one error with a line for each fault. It is bad input if any of them is."""
        if not self._errors:
            return
        text = "\n".join(self._reasons)
        if bugs := [error for error in self._errors if not isinstance(error, TurnbackError | OSError)]:
            raise RuntimeError(text) from bugs[0]
        raise (InputError if any(isinstance(one, InputError | OSError) for one in self._errors) else TurnbackError)(
            text
        )

    def _note(self, error: Exception, reason: str) -> None:
        self._errors.append(error)
        self._reasons.append(reason)
