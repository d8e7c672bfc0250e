"""This models moose by age and sex on two ranges, with or without winter ticks."""

from abm.models.core.definition import Definition

DEFINITION = Definition(
    name="moose",
    package=__name__,
    parameters=".parameters:MooseScenario",
    model=".model:MooseModel",
    theory=".theory:MoosePrediction",
    figures=".figures:figures",
    dashboard=".figures:layout",
    seconds_of_theory=2.0,
)
