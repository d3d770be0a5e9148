"""Safe reading and writing, text that stays text, and progress."""

from reconf_gym.io.files import (
    PathLike,
    document_text,
    opened_document,
    read_bytes,
    require_writable_folder,
    write_text,
    written_together,
    written_whole,
)
from reconf_gym.io.outputs import Output
from reconf_gym.io.progress import progress_bar
from reconf_gym.io.provenance import plain_data, versions
from reconf_gym.io.text import (
    as_typed,
    command_flags,
    csv_rows,
    csv_table,
    latex,
    markdown,
    markdown_table,
    one_line,
)

__all__ = [
    "Output",
    "PathLike",
    "as_typed",
    "command_flags",
    "csv_rows",
    "csv_table",
    "document_text",
    "latex",
    "markdown",
    "markdown_table",
    "one_line",
    "opened_document",
    "plain_data",
    "progress_bar",
    "read_bytes",
    "require_writable_folder",
    "versions",
    "write_text",
    "written_together",
    "written_whole",
]
