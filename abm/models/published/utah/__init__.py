"""This models Gompertz growth in ten management units, after Ruprecht et al. 2020."""

from abm.models.core.definition import Definition

DEFINITION = Definition(
    name="utah",
    package=__name__,
    parameters=".parameters:UtahScenario",
    model=".model:UtahModel",
    theory=".theory:UtahPrediction",
    figures=".figures:figures",
    dashboard=".figures:layout",
    field_files=".survey:write_field_files",
)
