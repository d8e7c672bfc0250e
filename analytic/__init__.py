"""This package holds the equations that the agents must meet, and the checks that they do.

Nothing here imports the simulator or touches a file.
"""

__all__: list[str] = []
