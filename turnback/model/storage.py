"""Stores the model's dataclasses as folders. Every file carries the format's version.

A field that is a table becomes NAME.parquet, and one that is itself stored becomes a subfolder. The rest share
info.json.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any, Self, get_type_hints

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from turnback.errors import InputError
from turnback.model.schemas import OPTIONAL, SCHEMAS
from turnback.support.formats import FORMAT, check_format

FORMAT_KEY = b"turnback.format"


@dataclasses.dataclass(frozen=True, eq=False)
class Stored:
    """A dataclass whose tables take their declared schema as it is made."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, pd.DataFrame):
                object.__setattr__(self, name, _conform(value, name).to_pandas())

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        info = {}
        for name, kind in get_type_hints(type(self)).items():
            value = getattr(self, name)
            if isinstance(value, pd.DataFrame):
                pq.write_table(_conform(value, name), folder / f"{name}.parquet", compression="zstd")
            elif isinstance(value, Stored):
                value.save(folder / name)
            else:
                info[name] = TypeAdapter(kind).dump_python(value, mode="json")
        if info:
            write_json(info, folder / "info.json")

    @classmethod
    def load(cls, folder: Path) -> Self:
        """A field with a default may be missing, as in a folder from a release that did not have it."""
        values: dict[str, Any] = {}
        optional = {own.name for own in dataclasses.fields(cls) if own.default is not own.default_factory}
        for name, kind in get_type_hints(cls).items():
            if kind is pd.DataFrame:
                if (file := folder / f"{name}.parquet").exists() or name not in optional:
                    values[name] = read_table(file)
            elif isinstance(kind, type) and issubclass(kind, Stored):
                if (folder / name).exists() or name not in optional:
                    values[name] = kind.load(folder / name)
            elif name in (info := read_json(folder / "info.json")):
                values[name] = TypeAdapter(kind).validate_python(info[name])
            elif name not in optional:
                raise _unreadable(folder / "info.json")
        return cls(**values)


def write_json(content: dict[str, Any], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format": FORMAT} | content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_bytes(f"{text}\n".encode())


def read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise _unreadable(path) from error
    check_format(content.pop("format", None), path)
    return content


def _conform(table: pd.DataFrame, name: str) -> pa.Table:
    schema = SCHEMAS[name]
    table = table.assign(**{column: None for own, column in OPTIONAL if own == name and column not in table})
    columns: list[Any] = [pa.array(table[field.name]).cast(field.type) if len(table) else [] for field in schema]
    return pa.table(columns, schema=schema.with_metadata(schema.metadata | {FORMAT_KEY: str(FORMAT)})).combine_chunks()


def read_table(path: Path) -> pd.DataFrame:
    try:
        table = pq.ParquetFile(path).read()
    except (OSError, pa.ArrowException) as error:
        raise _unreadable(path) from error
    check_format((table.schema.metadata or {}).get(FORMAT_KEY, b"").decode() or None, path)
    frame: pd.DataFrame = table.to_pandas()
    return frame


def _unreadable(path: Path) -> InputError:
    return InputError(f"{path}: missing or damaged. `turnback run` makes it again.")
