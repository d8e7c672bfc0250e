"""This is the deterministic theory of partial migration, with its variance under small noise."""

import lazy_loader

# The stub beside this file lists the public names. A run loads only its own model's theory.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
