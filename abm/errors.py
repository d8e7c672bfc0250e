"""The errors that partmig raises on purpose. The command prints them without a traceback."""

NO_MEMORY = (
    "the memory ran out. If the population grows without limit, give it a ceiling or an effect of "
    "density; otherwise use fewer animals, years or workers"
)


class PartmigError(Exception):
    """Base class. The message names the cause and is fit to show to a user."""


class InputError(PartmigError, ValueError):
    """A scenario, file or option that cannot be used."""


class PopulationLimitError(PartmigError):
    """A population grew past `max_animals`, the memory or the supply of ids."""


class DeadAnimalError(PartmigError, LookupError):
    """An agent was read or written after its animal died.

    Not an `AttributeError`, which Mesa's `DataCollector` would record as `None`.
    """
