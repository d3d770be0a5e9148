"""A command's files in a folder that may also hold the user's own."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from reconf_gym.errors import InputError
from reconf_gym.io.files import SCRATCH, PathLike

_LEDGER = ".reconf-gym-files"  # a line for each file that was written: its SHA-256 and its name
_RELEASED_SCRATCH = re.compile(r"\.[0-9a-f]{32}(\.\w+)?|\.unfinished-\w+\.(json|csv)")


class Output:
    """The files that a command writes in a folder. Make it before the work: it refuses a folder
    in which one of them is somebody else's, or has been edited, and clears a killed run's scratch.

    Args:
        folder: Where the files belong. Its other files are never touched.
        *names: Each a file's name, or a compiled pattern for whole names.
        proof: A file's name, and bytes that it holds only if this command wrote it. It vouches
            for the files that `draft` has no record of, such as those of earlier releases.

    Examples:
        >>> with Output("results", "a.txt").draft() as draft:
        ...     _ = (draft / "a.txt").write_text("first")
        >>> _ = Path("results/a.txt").write_text("edited")
        >>> Output("results", "a.txt")
        Traceback (most recent call last):
        reconf_gym.errors.InputError: results/a.txt is not as reconf-gym wrote it...
    """

    def __init__(
        self,
        folder: PathLike,
        *names: str | re.Pattern[str],
        proof: tuple[str, bytes] | None = None,
    ) -> None:
        existing = next(path for path in (Path(folder), *Path(folder).parents) if path.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise InputError(f"cannot write to {folder}: {existing} is not a writable folder")
        self.folder, self._proof = Path(folder), proof
        self._names = [re.compile(re.escape(x)) if isinstance(x, str) else x for x in names]
        self._title = next(name for name in (*names, "") if isinstance(name, str))
        with self._errors():
            self._earlier_files()
            is_proved = self._is_proved(self._ledger())
            for path in list(self.folder.glob(".*")):
                scratch = SCRATCH.fullmatch(path.name)
                if (scratch and (self._claims(scratch[1]) or scratch[1] == self._title)) or (
                    is_proved and _RELEASED_SCRATCH.fullmatch(path.name)
                ):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()

    @contextlib.contextmanager
    def draft(self, *, keep: bool = False) -> Iterator[Path]:
        """Yield a scratch folder, whose files take their places only if all were written.

        The command's earlier files leave first, so that not even a kill can leave old and new
        side by side. With `keep`, those that nothing replaces stay.
        """
        with self._errors(), contextlib.ExitStack() as stack:
            self.folder.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(f"-{self._title}", ".unfinished-", self.folder))
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            new, old = scratch / "new", scratch / "old"
            new.mkdir()
            old.mkdir()
            yield new
            written = sorted(new.iterdir())
            assert all(self._claims(path.name) for path in written), written
            earlier = self._earlier_files()  # again, since the work may have taken hours
            leaving = [path for path in earlier if not keep or (new / path.name).exists()]
            lines = {_line(path) for path in (*earlier, *written)} - self._ledger()
            with (self.folder / _LEDGER).open("a", encoding="utf-8") as ledger:
                ledger.write("".join(f"{line}\n" for line in sorted(lines)))
            with contextlib.ExitStack() as undo:
                for path in leaving:
                    undo.callback(path.replace(old / path.name).replace, path)
                for path in written:
                    undo.callback(path.replace(self.folder / path.name).unlink)
                undo.pop_all()

    def _earlier_files(self) -> list[Path]:
        ledger = self._ledger()
        found = sorted(path for path in self.folder.glob("*") if self._claims(path.name))
        is_proved = self._is_proved(ledger)
        for path in found:
            if not path.is_file() or not (is_proved or _line(path) in ledger):
                raise InputError(
                    f"{path} is not as reconf-gym wrote it, or is your own, and would be "
                    "replaced; move it away, or write somewhere else"
                )
        return found

    def _is_proved(self, ledger: set[str]) -> bool:
        if self._proof is None or any(self._claims(line.partition("  ")[2]) for line in ledger):
            return False
        path = self.folder / self._proof[0]
        return path.is_file() and self._proof[1] in path.read_bytes()

    def _claims(self, name: str) -> bool:
        return any(pattern.fullmatch(name) for pattern in self._names)

    def _ledger(self) -> set[str]:
        path = self.folder / _LEDGER
        return set(path.read_text("utf-8", "replace").splitlines()) if path.exists() else set()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror or error}") from error


def _line(path: Path) -> str:
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"
