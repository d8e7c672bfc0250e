"""This models a colony with three wintering strategies, after Reid et al. 2020."""

from abm.models.core.definition import Definition

DEFINITION = Definition(
    name="shag",
    package=__name__,
    parameters=".parameters:ShagScenario",
    model=".model:ShagModel",
    theory=".theory:ShagPrediction",
    figures=".figures:figures",
    dashboard=".figures:layout",
    field_files=".observer:write_field_files",
    seconds_of_theory=0.5,
)
