"""partmig is an individual-based simulator of partial migration.

import abm
result = abm.run("ideal-free", replicates=100, seed=1)
result.census
"""

import inspect

import lazy_loader

# Mesa inspects the call stack as it loads. Without these names, Python would search all its
# modules again for each frame of an import, which takes a tenth of a short command's time.
inspect.modulesbyfile.update(
    {f"<frozen {name}>": name for name in ("importlib._bootstrap", "importlib._bootstrap_external")}
)

# The stub beside this file lists the public names. Each loads on first use, since Mesa and
# Numba take over a second to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
