"""The failures that users are meant to see. Each says where, what and what to do."""

import re
import sys
from collections.abc import Callable, Iterable

from rapidfuzz import fuzz, process


class TurnbackError(Exception):
    """A failure that is shown as its message alone, without a traceback."""

    exit_code = 1

    def __init__(self, message: object = "") -> None:
        super().__init__(without_secrets(str(message)))


class InputError(TurnbackError):
    """A file, a setting or an argument is wrong."""

    exit_code = 2


class NotATableError(InputError):
    """A sheet or a JSON file holds no counts at all, like a cover sheet. It is passed over if others hold some."""


class NoPlanError(TurnbackError):
    """The rules cannot be met, or a plan breaks them."""


class HeldBackError(NoPlanError):
    """A plan that could be run is not fit to be published."""


class PassingError(TurnbackError):
    """A fault that may pass, so that trying again later may help."""


def without_secrets(text: str) -> str:
    """Returns the text with the login and the query of every URL hidden, and the path of every web address too.

    Messages quote other programs, and reach logs and webhooks. A webhook's path is its password.
    """
    text = re.sub(r"(?<=://)\S*@", "***@", text)
    text = re.sub(r"(://[^\s?]*\?)[^\s'\"]+", r"\1***", text)
    return re.sub(r"(?i)(https?://[^\s/]+/)[^\s'\")]+", r"\1***", text)


def message_of(error: BaseException) -> str:
    """Returns what to tell the user about any error."""
    if isinstance(error, OSError):
        return f"{without_secrets(str(error))}. Check the path, its permissions and the free space."
    return str(error) if isinstance(error, TurnbackError) else without_secrets(repr(error))


def exit_code_of(command: Callable[[], object]) -> int:
    """Runs a command, and shows a failure that is not a fault of Turnback's as one plain message."""
    try:
        command()
    except (TurnbackError, OSError) as error:
        print(f"error: {message_of(error)}", file=sys.stderr)
        return getattr(error, "exit_code", InputError.exit_code)
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    return 0


def did_you_mean(wrong: str, known: Iterable[str]) -> str:
    """Returns a sentence that offers the nearest known name, or an empty string if no name is near."""
    match = process.extractOne(wrong, list(known), scorer=fuzz.WRatio, processor=str.casefold, score_cutoff=70)
    return f' Did you mean "{match[0]}"?' if match else ""
