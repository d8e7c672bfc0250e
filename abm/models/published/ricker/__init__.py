"""This models two ranges with Ricker growth, after Van Moorter et al. 2020."""

from abm.models.core.definition import Definition

DEFINITION = Definition(
    name="ricker",
    package=__name__,
    parameters=".parameters:RickerScenario",
    model=".model:RickerModel",
    theory=".theory:RickerPrediction",
    figures=".figures:figures",
    dashboard=".figures:layout",
    seconds_per_year=1e-5,
)
