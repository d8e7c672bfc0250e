"""The known answers of the README in ../shared/data."""

import pytest

import abm
from analytic.inference import fit_cmr, fit_multistate, goodness_of_fit
from tests.support import shared_file


def read(name):
    return abm.read_histories(shared_file(f"marked/{name}"))


def check(fit, deviance, **estimates):
    assert fit.deviance == pytest.approx(deviance, abs=0.001)
    for name, values in estimates.items():
        assert fit.values(name) == pytest.approx(values, abs=0.0001)


@pytest.mark.parametrize("name", ["dipper.inp", "dipper.txt", "ed_headed.txt", "dipper.csv"])
def test_dippers(name):
    birds = read(name)
    check(constant := fit_cmr(birds), 666.8377, survival=[0.5602], detection=[0.9026])
    assert constant.aicc == pytest.approx(670.866, abs=0.001)
    survival = [0.6258, 0.4542, 0.4784, 0.6244, 0.6079, 0.5833]
    check(fit_cmr(birds, survival="~time"), 659.7301, survival=survival, detection=[0.9021])
    detection = [0.7851, 0.8905, 0.8751, 0.9083, 0.9406, 0.9639]
    check(fit_cmr(birds, detection="~time"), 664.4802, survival=[0.5531], detection=detection)
    check(both := fit_cmr(birds, survival="~time", detection="~time"), 656.9502)
    assert both.parameters == 11
    assert both.warnings[0].endswith("survival, time 6; detection, time 7.")
    check(fit_cmr(birds, survival="~group"), fit_cmr(read("dipper.csv"), survival="~sex").deviance)


@pytest.mark.parametrize("seed", range(3))
def test_wolves(seed):
    wolves = read("wolf.inp")
    check(fit_cmr(wolves), 1386.0738, survival=[0.9054], detection=[0.2991])
    mixture = fit_cmr(wolves, classes=2, seed=seed)
    check(
        mixture,
        1260.3423,
        survival=[0.954],
        detection=[0.5024, 0.066],
        class_share=[0.2697, 0.7303],
    )


def test_geese():
    moves = [0.7350, 0.2584, 0.0066, 0.1073, 0.8674, 0.0253, 0.0455, 0.2576, 0.6969]
    rates = {"survival": [0.6539, 0.6849, 0.6711], "detection": [0.4715, 0.4081, 0.3380]}
    check(fit_multistate(read("geese.inp")), 73693.267, transition=moves, **rates)
    moves = [0.7620, 0.2380, 0, 0.0659, 0.8552, 0.0789, 0.0102, 0.2001, 0.7897]
    rates = {"survival": [0.5968, 0.6990, 0.7722], "detection": [0.5158, 0.4459, 0.2420]}
    check(few := fit_multistate(read("geese500.csv")), 1695.967, transition=moves, **rates)
    assert (few.parameters, few.estimates.at[8, "status"]) == (12, "boundary")


def test_losses_on_capture_and_letters_in_utf_16():
    bugs = read("capsid.inp")
    assert (bugs["count"] < 0).any()
    assert fit_cmr(bugs).deviance == pytest.approx(fit_multistate(bugs).deviance)
    assert 0 < goodness_of_fit(fit_cmr(bugs), 19).c_hat < 3
    simulated = fit_cmr(read("MSJS.inp")).estimates  # Its heading gives 0.9 and 0.5.
    assert (abs(simulated["estimate"] - [0.9, 0.5]) < 4.4 * simulated["se"]).all()
