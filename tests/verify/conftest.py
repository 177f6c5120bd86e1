from functools import cache

import pytest

from palmkit.verify import runner


@pytest.fixture(scope="session")
def outcome_of():
    """`run`, but each entry is run once however many tests look at it."""
    return cache(runner.run)
