"""The list of models. Each is a folder here, whose `DEFINITION` ties its parts together."""

MODELS = {
    "ricker": "abm.models.published.ricker",
    "shag": "abm.models.published.shag",
    "moose": "abm.models.published.moose",
    "vega": "abm.models.published.vega",
    "utah": "abm.models.published.utah",
    "lifecycle": "abm.models.lifecycle",
}
"""This gives each model's package by its name."""

DEFAULT_MODEL = "ricker"
"""This is the model of a scenario that names none."""

FIRST_PRESET = "ideal-free"
