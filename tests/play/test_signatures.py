"""Reading a policy's parameters never evaluates their annotations."""

import sys

import pytest

from playing import TOY
from reconf_gym import simulate


@pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier versions evaluate them at once")
def test_a_policy_annotated_with_a_name_that_does_not_exist_plays():
    def every_job(seen: OnlyWhenTypeChecking):  # noqa: F821
        return seen["alive"]

    assert simulate(TOY, every_job).finished
