"""The versions that the benchmark times are of the same life cycles."""

import pytest

import abm
from experiments.benchmark import agreement, life_cycles, sized, slim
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


@pytest.mark.parametrize("peer", ["NumPy", "bare NumPy", "SLiM"])
def test_the_life_cycle_with_a_size_agrees_and_would_not_with_another_threshold(peer):
    if peer == "SLiM" and not slim.PROGRAM:
        pytest.skip("SLiM is not installed")
    herd, peers = sized.with_effects(1000, 15), {peer: agreement.SIZED_PEERS[peer]}
    assert not agreement.differences(agreement.partmig_sized, peers, herd, 15)
    herd["choice.spring"]["cuts"][0] += 4
    assert agreement.differences(agreement.partmig_sized, peers, herd, 15)


def test_the_life_cycle_with_a_size_is_the_same_with_effects_and_with_formulas():
    effects, formulas = (
        agreement.partmig_sized(write(1000, 20), 1)
        for write in (sized.with_effects, sized.with_formulas)
    )
    assert effects == formulas


def test_as_a_lifecycle_it_settles_at_the_same_numbers():
    moose = life_cycles.threshold(10_000, 300)
    ricker, general = (
        abm.run(settings, replicates=10, seed=1, workers=1).census.query("year == 300")["total"]
        for settings in (moose, life_cycles.as_lifecycle(moose))
    )
    assert_mean(general - ricker, 0)
