"""Saves the model's dataclasses as folders, and loads them again. Every file carries the version of the format.

A field that is a table becomes NAME.parquet, a field that is itself `Stored` becomes a subfolder, and all other fields
share info.json.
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
from turnback.model.schemas import ONLY_IF_USED, OPTIONAL, SCHEMAS
from turnback.support.formats import FORMAT, check_format

FORMAT_KEY = b"turnback.format"


@dataclasses.dataclass(frozen=True, eq=False)
class Stored:
    """The base of a dataclass that can be saved as a folder.

    When such an object is made, each table is cast to the schema that has the field's name. Other columns are dropped.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, pd.DataFrame | pa.Table):
                object.__setattr__(self, name, _conform(value, name).to_pandas(use_threads=False))

    def save(self, folder: Path) -> None:
        """Writes the object to a folder. The same object always gives the same bytes."""
        folder.mkdir(parents=True, exist_ok=True)
        info = {}
        for name, annotation in get_type_hints(type(self)).items():
            value = getattr(self, name)
            if isinstance(value, pd.DataFrame):
                pq.write_table(_conform(value, name), folder / f"{name}.parquet", compression="zstd")
            elif isinstance(value, Stored):
                value.save(folder / name)
            else:
                info[name] = TypeAdapter(annotation).dump_python(value, mode="json")
        if info:
            write_json(info, folder / "info.json")

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Returns the object that was saved in a folder, or raises InputError.

        A field with a default may be missing, as in a folder from a release that did not have the field.
        """
        values: dict[str, Any] = {}
        optional = {field.name for field in dataclasses.fields(cls) if _has_default(field)}
        for name, annotation in get_type_hints(cls).items():
            if annotation is pd.DataFrame:
                if (file := folder / f"{name}.parquet").exists() or name not in optional:
                    values[name] = read_arrow(file)
            elif isinstance(annotation, type) and issubclass(annotation, Stored):
                if (folder / name).exists() or name not in optional:
                    values[name] = annotation.load(folder / name)
            elif name in (info := read_json(folder / "info.json")):
                values[name] = TypeAdapter(annotation).validate_python(info[name])
            elif name not in optional:
                raise _unreadable(folder / "info.json")
        return cls(**values)


def _has_default(field: dataclasses.Field[Any]) -> bool:
    return field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING


def write_json(content: dict[str, Any], path: Path) -> None:
    """Writes a JSON file that starts with the version of the format."""
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format": FORMAT} | content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_bytes(f"{text}\n".encode())


def read_json(path: Path) -> dict[str, Any]:
    """Returns the content of a file from `write_json`. Raises InputError if it is damaged, or of a later format."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise _unreadable(path) from error
    check_format(content.pop("format", None), path)
    return content


def _conform(table: Any, name: str) -> pa.Table:
    """Returns a pandas or Arrow table with exactly the named schema. Optional columns may be missing."""
    schema, rare = SCHEMAS[name], ONLY_IF_USED.get(name, [])
    is_arrow = isinstance(table, pa.Table)
    given = [column for column in rare if column in (table.column_names if is_arrow else table)]
    if not any(pd.Series(table[column]).notna().any() for column in given):
        schema = pa.schema([field for field in schema if field.name not in rare], schema.metadata)
    if is_arrow:
        return table.combine_chunks() if table.schema.equals(schema) else _conform(table.to_pandas(), name)
    table = table.assign(**{column: None for column in rare if column not in given})
    table = table.assign(
        **{column: None for table_name, column in OPTIONAL if table_name == name and column not in table}
    )
    columns: list[Any] = [pa.array(table[field.name]).cast(field.type) if len(table) else [] for field in schema]
    return pa.table(columns, schema=schema.with_metadata(schema.metadata | {FORMAT_KEY: str(FORMAT)})).combine_chunks()


def read_table(path: Path) -> pd.DataFrame:
    """Returns a stored Parquet table. Raises InputError if it is damaged, or of a later format."""
    frame: pd.DataFrame = read_arrow(path).to_pandas(use_threads=False)
    return frame


def write_table(columns: dict[str, pa.Array], name: str, path: Path) -> None:
    """Writes Arrow arrays as the table with this name, without the detour through pandas that `Stored` takes."""
    schema = SCHEMAS[name].with_metadata(SCHEMAS[name].metadata | {FORMAT_KEY: str(FORMAT)})
    texts = [field.name for field in schema if field.type == pa.string()]
    table = pa.table([columns[field.name].cast(field.type) for field in schema], schema=schema)
    pq.write_table(table, path, use_dictionary=texts, write_statistics=False)


def read_arrow(path: Path, as_dictionaries: list[str] | None = None) -> pa.Table:
    """Returns a stored table as `read_table` does, but in Arrow's form."""
    try:
        table = pq.ParquetFile(path, read_dictionary=as_dictionaries).read()
    except (OSError, pa.ArrowException) as error:
        raise _unreadable(path) from error
    check_format((table.schema.metadata or {}).get(FORMAT_KEY, b"").decode() or None, path)
    return table


def _unreadable(path: Path) -> InputError:
    return InputError(f"{path}: missing or damaged. `turnback run` makes it again.")
