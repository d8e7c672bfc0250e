"""The engine holds columns of state, each animal's random draws and the Mesa base classes.

It knows no species.
"""
