import pytest

from .checks import hunt


@pytest.mark.parametrize("first", range(0, 60, 10))
def test_a_short_hunt_finds_nothing(first):
    results = [hunt(seed)[1] for seed in range(first, first + 10)]
    assert sum(result for result in results if isinstance(result, int)) >= 10
