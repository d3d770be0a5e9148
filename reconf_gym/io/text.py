"""Users' names and settings, as messages and pictures show them."""

import contextlib
import shlex
import unicodedata
from collections.abc import Collection, Iterator

_DIRECTION_MARKS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_flags: list[Collection[str]] = []  # those of the command that is running, if one is


def as_typed(**settings: object) -> str:
    """Return settings as the user would give them: as keywords, or in a command as its flags.

    Args:
        **settings: Keywords with their values, for the advice in a message.

    Examples:
        >>> as_typed(slot="10ms", duplex=True)
        "slot='10ms', duplex=True"
    """
    if not _flags:
        return ", ".join(f"{name}={value!r}" for name, value in settings.items())
    words = []
    for name, value in settings.items():
        flag, text = f"--{name.replace('_', '-')}", shlex.quote(str(value))
        if name not in _flags[-1]:
            words.append(f"--set {name}={text}")
        else:
            words.append(flag if value is True else f"{flag} {text}")
    return " ".join(words)


@contextlib.contextmanager
def command_flags(names: Collection[str]) -> Iterator[None]:
    """Make `as_typed` speak to a user of the command line.

    Args:
        names: The keywords that have a flag of their own. The others go through `--set`.

    Examples:
        >>> with command_flags(["link_rate"]):
        ...     as_typed(link_rate="1Gbps", window=50)
        '--link-rate 1Gbps --set window=50'
    """
    _flags.append(names)
    try:
        yield
    finally:
        _flags.pop()


def one_line(text: str) -> str:
    """Replace with spaces line breaks, control characters, and marks that reorder what follows.

    Args:
        text: A user's name for something.

    Examples:
        >>> one_line("two\\nlines")
        'two lines'
    """
    if text.isprintable():
        return text
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        " " if unicodedata.category(letter) in hidden or letter in _DIRECTION_MARKS else letter
        for letter in text
    )


def shortened(name: str, longest: int) -> str:
    """Return a name on one line, cut in the middle: names often differ only at their ends."""
    text = one_line(name)
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"
