"""partmig is an individual-based simulator of partial migration.

import abm
result = abm.run("ideal-free", replicates=100, seed=1)
result.census
"""

import lazy_loader

# The stub beside this file lists the public names. Each loads on first use, since Mesa and
# Numba take over a second to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
