"""The versions that the benchmark times are of the same life cycles."""

import pytest

import abm
from experiments.benchmark import agreement, life_cycles, slim
from tests.support import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_numpy_deer_agrees_and_would_not_with_another_hunt():
    deer, peers = life_cycles.deer(1200, 20), {"NumPy": life_cycles.simulate_deer}
    assert not agreement.differences(agreement.partmig_deer, peers, deer, 30)
    deer["hunt.rifles"]["rate"]["male"] += 0.03
    assert agreement.differences(agreement.partmig_deer, peers, deer, 30)


@pytest.mark.parametrize("peer", ["NumPy", "SLiM"])
def test_the_threshold_preset_agrees(peer):
    if peer == "SLiM" and not slim.PROGRAM:
        pytest.skip("SLiM is not installed")
    moose = life_cycles.threshold(1000, 20)
    moose["migration"]["mean"] = -0.7
    assert not agreement.differences(agreement.partmig, {peer: agreement.PEERS[peer]}, moose, 30)


def test_as_a_lifecycle_it_settles_at_the_same_numbers():
    moose = life_cycles.threshold(10_000, 300)
    ricker, general = (
        abm.run(settings, replicates=10, seed=1, workers=1).census.query("year == 300")["total"]
        for settings in (moose, life_cycles.as_lifecycle(moose))
    )
    assert_mean(general - ricker, 0)
