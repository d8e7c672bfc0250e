"""These are the variables that rates may depend on, each declared as a `Variable`.

To follow one, read its declaration here, then `events/regression.py`, which makes it a term of a
rate, or `scope.py`, which makes it part of a formula.
"""
