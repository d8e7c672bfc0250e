"""This model runs any partial migrant from one file of seasons, ranges, tactics and rates."""

from abm.models.core.definition import Definition

DEFINITION = Definition(
    name="lifecycle",
    package=__name__,
    parameters=".parameters:LifecycleScenario",
    model=".model:LifecycleModel",
    theory=".theory:LifecyclePrediction",
    figures=".figures:figures",
    dashboard=".figures:layout",
    seconds_per_year=1e-5,
    seconds_of_theory=0.5,
    presets_are_examples=True,
)
