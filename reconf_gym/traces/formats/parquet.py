"""Parquet tables, whose columns are named as a CSV file's are."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from reconf_gym.errors import InputError
from reconf_gym.io.files import MAX_FILE_BYTES
from reconf_gym.model import limits
from reconf_gym.traces import units
from reconf_gym.traces.column import TEXT, Column
from reconf_gym.traces.flow_table import to_flows
from reconf_gym.traces.flows import Flows
from reconf_gym.traces.labels import Named
from reconf_gym.traces.layout import Layout, from_header, from_names
from reconf_gym.traces.source import Source, shown


def fits(source: Source) -> bool:
    return source.is_parquet


def read(source: Source, named: Named | None = None) -> Flows:
    try:
        layout, columns = _read_columns(source, named)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise source.error(f"is a damaged Parquet file: {shown(str(error), 200)}") from error
    return to_flows(columns, layout, ".")


def _read_columns(source: Source, named: Named | None) -> tuple[Layout, dict[str, Column]]:
    import pyarrow.parquet  # slow to load

    data = pa.py_buffer(source.data)
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    schema, metadata = file.schema_arrow, file.metadata
    if not 0 < metadata.num_rows <= limits.MAX_JOBS:
        raise source.error(
            f"has {metadata.num_rows:,} flows; the limit is 1 to {limits.MAX_JOBS:,}"
        )
    groups = (metadata.row_group(index) for index in range(metadata.num_row_groups))
    _require_within_limit(source, sum(group.total_byte_size for group in groups))
    layout = _layout(source, schema.names, named)

    # Text stays encoded until its full size is known: one long value may be repeated in each row.
    texts = [field.name for field in schema if field.type in (pa.string(), TEXT)]
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts)
    columns = {}
    for role, field in layout.fields.items():
        name, kind = schema.names[field.position], schema.types[field.position]
        values = file.read([name], use_threads=False).column(0)
        if len(values) != metadata.num_rows or schema.names.count(name) > 1:
            raise source.error(f"is a damaged Parquet file: see its column {shown(name)}")
        if pa.types.is_duration(kind) and role in ("start", "gap"):
            meaning = replace(field.meaning, scale=units.SECONDS[kind.unit], stated=True)
            layout.fields[role], values = field._replace(meaning=meaning), values.cast(pa.int64())
        if role == "after" and (pa.types.is_list(kind) or pa.types.is_large_list(kind)):
            values = _joined(values)
        columns[role] = Column(source, role, _as_text(source, name, values), lambda row: row + 1)
    return layout, columns


def _layout(source: Source, header: list[str], named: Named | None) -> Layout:
    if not (named and named.in_order):
        return from_header(source, header, named, None)
    names = len(named.in_order)
    if len(header) < names or (len(header) > names and not named.more_follow):
        raise source.error(
            f"has the {len(header)} columns {shown(','.join(header), 200)}, "
            f"but columns= names {names}"
        )
    return from_names(source, named)


def _joined(lists: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell lists of names as a CSV file would. An empty value in one is no name of a stage."""
    joined = pc.binary_join(lists.cast(pa.large_list(TEXT)), pa.scalar(" ", TEXT))
    return pc.if_else(pc.and_(joined.is_null(), lists.is_valid()), "null", joined)


def _as_text(source: Source, name: str, values: pa.ChunkedArray) -> pa.Array:
    """Spell values as a CSV file would: a float as the shortest decimal that gives it."""
    kind = values.type
    if pa.types.is_nested(kind) or pa.types.is_boolean(kind):
        raise source.error(f"the column {shown(name)} holds neither numbers, text nor times")
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp(kind.unit))  # UTC
    if pa.types.is_dictionary(kind):
        lengths = (
            pc.binary_length(chunk.dictionary.cast(TEXT)).take(chunk.indices)
            for chunk in values.chunks
        )
        _require_within_limit(source, sum(pc.sum(each).as_py() or 0 for each in lengths))
    cells = values.cast(TEXT).fill_null("").combine_chunks()
    cells.validate(full=True)
    return cells


def _require_within_limit(source: Source, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise source.error(f"unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes")
