"""Safe reading and writing, text that stays text, and progress."""

from reconf_gym.io.files import (
    PathLike,
    document_text,
    opened_document,
    read_bytes,
    write_text,
    written_whole,
)
from reconf_gym.io.outputs import Output
from reconf_gym.io.progress import progress_bar
from reconf_gym.io.provenance import plain_data, versions
from reconf_gym.io.text import as_typed, command_flags, one_line

__all__ = [
    "Output",
    "PathLike",
    "as_typed",
    "command_flags",
    "document_text",
    "one_line",
    "opened_document",
    "plain_data",
    "progress_bar",
    "read_bytes",
    "versions",
    "write_text",
    "written_whole",
]
