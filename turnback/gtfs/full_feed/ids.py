"""Makes the ids of new trips, services and blocks."""

import hashlib
import json
from collections.abc import Container

PREFIX = "turnback-"
DIGEST_LENGTH = 8


def digest(*content: object) -> str:
    """Returns a few hexadecimal digits that depend only on the texts and numbers of `content`."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:DIGEST_LENGTH]


def unused(wanted: str, taken: Container[str]) -> str:
    """Returns the id, with ~2, ~3 and so on after it if it is taken, as in a feed that Turnback has written before."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}~{number}"
    return name
