"""These are the variables that rates may depend on, each declared as a `Variable`.

To follow one, read its declaration here, then `events/regression.py`, which makes it a term of a
rate, and the kernel that the declaration names.
"""
