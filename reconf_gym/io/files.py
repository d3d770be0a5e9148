"""Reading files within the size limit, writing them whole, and versioned JSON."""

import contextlib
import gzip
import json
import os
import re
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reconf_gym.errors import InputError, whole_number

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 2**31  # after unpacking
SCRATCH = re.compile(r"\.unfinished-\w{8}-(.*)")  # what is being written, and its final name
_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 2**24


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return a file's content, unpacked if it is gzip.

    Args:
        path: The file.
        limit: The most bytes that it may hold, once unpacked.

    Examples:
        >>> write_text("note.txt.gz", "hello")
        >>> read_bytes("note.txt.gz")
        b'hello'
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file's path, not {type(path).__name__}")
    too_large = InputError(f"{path}: holds more than the limit of {limit:,} bytes")
    try:
        with Path(path).open("rb") as raw:
            if os.fstat(raw.fileno()).st_size > limit:
                raise too_large
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == _GZIP_MAGIC else raw
            if stream is not raw and raw.seekable():
                # Measure first, so that a small file that unpacks to gigabytes takes no memory.
                if stream.seek(limit + 1) > limit:
                    raise too_large
                stream.seek(0)
            chunks, size = [], 0
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                if size > limit:
                    raise too_large
                chunks.append(chunk)
            return b"".join(chunks)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged gzip file ({error})") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


@contextlib.contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only on success.

    Args:
        path: The file to write. Its folder is made if need be.

    Examples:
        >>> with written_whole("note.txt") as scratch:
        ...     scratch.write_text("hello"), Path("note.txt").exists()
        (5, False)
    """
    target = Path(path)
    scratch = target.parent / f".unfinished-{uuid.uuid4().hex[:8]}-{target.name[-100:]}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write a file whole, or not at all.

    Args:
        path: The file. It is packed if its name ends in `.gz`.
        text: Its content, which is written as UTF-8.

    Examples:
        >>> write_text("notes/first.txt", "hello")
        >>> Path("notes/first.txt").read_text()
        'hello'
    """
    data = text.encode()
    with written_whole(path) as scratch:
        scratch.write_bytes(gzip.compress(data, 3, mtime=0) if scratch.suffix == ".gz" else data)


def document_text(kind: str, version: int, fields: dict[str, Any]) -> str:
    """Return JSON that starts with its format's name and version, one field a line.

    Args:
        kind, version: The format.
        fields: Plain data, with no infinite number.

    Examples:
        >>> document_text("note", 1, {"text": "hello"}).splitlines()[1:4]
        ['"format": "reconf-gym note",', '"version": 1,', '"text": "hello"']
    """
    document = {"format": f"reconf-gym {kind}", "version": version, **fields}
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


@contextlib.contextmanager
def opened_document(
    source: PathLike, data: bytes, kind: str, version: int
) -> Iterator[dict[str, Any]]:
    """Yield the fields of what `document_text` wrote. A fault met in the block names the file.

    Args:
        source: The file's name, for messages.
        data: Its content.
        kind, version: The format, and the newest version that the caller can read.

    Examples:
        >>> with opened_document("a.json", document_text("note", 1, {}).encode(), "note", 1) as x:
        ...     x["text"]
        Traceback (most recent call last):
        reconf_gym.errors.InputError: a.json: the field 'text' is missing
    """
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not a reconf-gym {kind} file ({error})") from error
    if not isinstance(document, dict) or document.get("format") != f"reconf-gym {kind}":
        raise InputError(f"{source}: not a reconf-gym {kind} file")
    stored = whole_number(f"{source}: its format version", document.get("version"), 1, 10**6)
    if stored > version:
        raise InputError(
            f"{source}: has {kind} format version {stored}, and this release reads up to "
            f"{version}; upgrade reconf-gym"
        )
    try:
        yield document
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except KeyError as error:
        raise InputError(f"{source}: the field {error} is missing") from error
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{source}: damaged {kind} file ({error})") from error
