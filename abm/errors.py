"""partmig raises these errors on purpose. The command prints them without a traceback."""

NO_MEMORY = (
    "the memory ran out. If the population grows without limit, give it a ceiling or an effect of "
    "density; otherwise use fewer animals, years or workers"
)


class PartmigError(Exception):
    """This is the base of partmig's errors. Its message names the cause and is fit for a user."""


class InputError(PartmigError, ValueError):
    """A scenario, file or option cannot be used."""


class FormulaError(InputError):
    """During a run, a formula gave a result that is not finite, or is not a chance."""


class PopulationLimitError(PartmigError):
    """A population grew past `max_animals`, the memory or the supply of ids."""


class DeadAnimalError(PartmigError, LookupError):
    """An agent was read or written after its animal died.

    It is not an `AttributeError`, which Mesa's `DataCollector` would record as `None`.
    """
