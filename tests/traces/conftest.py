import re

import pytest

from reconf_gym import InputError, read_trace


@pytest.fixture
def read_lines(tmp_path):
    """Read text whose lines are parted by " / ", with a million bytes in each 1 ms slot."""

    def read(text, **options):
        (tmp_path / "flows").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        units = {} if "release" in f"{text}{options}" else {"slot": "1ms", "link_rate": "8Gbps"}
        return read_trace(tmp_path / "flows", **{**units, **options})

    return read


@pytest.fixture
def follow_advice(read_lines):
    """Have a text refused, and return what each `columns=` in the message reads it as."""

    def follow(text, message, **options):
        with pytest.raises(InputError, match=message) as refusal:
            read_lines(text, **options)
        offers = re.findall("columns='(.*?)'", str(refusal.value))
        return [read_lines(text, **{**options, "columns": columns}) for columns in offers]

    return follow
