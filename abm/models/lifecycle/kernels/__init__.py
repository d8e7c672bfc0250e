"""These are the compiled steps of the year, under the names of their events.

Each step is a kernel that takes `(program, herd, now, work, record)`, and its record is a named
tuple beside it. `layout.py` describes the first four. Only `layout.py` and `records.py` can be
imported without Numba, so the events import their kernels when they are compiled.
"""
