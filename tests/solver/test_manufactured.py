"""Random systems with a known solution converge at second order."""

import pytest
from manufactured import verdict

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(6))
def test_a_random_system_converges_at_second_order(seed):
    outcome, details = verdict(seed)
    assert outcome == "converges", details
