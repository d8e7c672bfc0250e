"""This models the life history of male moose on the island of Vega."""

from abm.models.core.definition import Definition

DEFINITION = Definition(
    name="vega",
    package=__name__,
    parameters=".parameters:VegaScenario",
    model=".model:VegaModel",
    theory=".theory:VegaPrediction",
    figures=".figures:figures",
    dashboard=".figures:layout",
    field_files=".lives:write_field_files",
)
