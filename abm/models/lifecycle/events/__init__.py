"""Each kind of event has a file here, with its keys, checks, record, columns and words.

`base.py` says what an event must provide. `calendar.py` has the steps that no scenario lists.
"""
