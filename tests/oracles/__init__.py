"""Slow, plain statements of the model, which share nothing with the engine."""

import pytest

pytest.register_assert_rewrite("oracles.referee")
