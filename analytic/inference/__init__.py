"""These are the papers' estimators.

They take tables, and know nothing of files or of the simulator.
"""

import lazy_loader

# The stub beside this file lists the public names. Each loads on first use, since one estimator
# should not wait for another's libraries.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
