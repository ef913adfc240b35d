import pandas as pd
import pyarrow.parquet as pq
import pytest
from toy import both_ways, instance_of

from turnback.errors import InputError
from turnback.model import Instance

INSTANCE = instance_of(both_ways("ABC", [0, 600]), [("A", "B", 0, 600, 2.5), ("B", "C", 30, 30, 4)])


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_an_instance_is_whole_in_its_folder_and_saves_to_the_same_bytes(tmp_path):
    INSTANCE.save(tmp_path / "first")
    loaded = Instance.load(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert contents(tmp_path / "first") == contents(tmp_path / "second")
    assert (loaded.day, loaded.rules.lines, loaded.costs) == (INSTANCE.day, INSTANCE.rules.lines, INSTANCE.costs)
    pd.testing.assert_frame_equal(loaded.demand.flows(), INSTANCE.demand.flows())


def test_every_file_carries_the_format_and_a_later_one_is_refused(tmp_path):
    INSTANCE.save(tmp_path)
    for file in tmp_path.rglob("*.*"):
        content = file.read_bytes()
        if file.suffix == ".json":
            file.write_bytes(content.replace(b'"format": 1', b'"format": 2'))
        else:
            pq.write_table(pq.read_table(file).replace_schema_metadata({"turnback.format": "2"}), file)
        with pytest.raises(InputError, match="has format 2"):
            Instance.load(tmp_path)
        file.write_bytes(content)
