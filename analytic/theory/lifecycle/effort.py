"""Estimate the work of one year from the size of a scenario, and never from a clock.

So whatever is decided by it is the same on every machine. The constants are the milliseconds of
a typical one.
"""

from analytic.theory.lifecycle.formulas import formulas_of, names_in
from analytic.theory.lifecycle.nodes import Nodes
from analytic.theory.lifecycle.states import Settings, States, events_of, variables_of

_EVENT, _ROW, _VALUE = 0.04, 1e-5, 2.5e-6
"""An event costs the first, with the second for each row and the third for each of its values."""
_INHERITANCE, _FORMULA = 0.35, 0.1
_LAYING, _PRODUCT, _OUTCOME = 0.6, 1.7e-7, 3e-5
"""A state's new grid costs the first, with the others for its kernel's products and outcomes."""
_FORESEEN_YEARS = 6
"""Choosers look ahead about so many times, for each unknown that they solve for."""
_MOST_ROUNDS = 3
"""Spreading out among more than two tactics takes up to so many times as long for each."""
_OUTCOMES_AT_A_POINT, _SHIFTS = 64, 4
"""A change that reads a trait is worked out about so many times about each node."""


def year_effort(settings: Settings, states: States, nodes: Nodes) -> float:
    """Give the milliseconds of a year."""
    values = states.size * nodes.moments * nodes.size
    events = len(events_of(settings)) + len(settings["change"]) + states.sizes["last_young"] + 1
    plain = events * _EVENT + len(formulas_of(settings)) * _FORMULA
    effort = plain + events * (_ROW * states.size + _VALUE * values)
    if nodes.heritable:
        effort += _INHERITANCE
    effort += _solved_for(settings, states) * _FORESEEN_YEARS * (plain + 4 * _VALUE * values)

    laying = _LAYING + _PRODUCT * values * states.grid_shape[0]
    effort += laying * len(settings["births"]) * len(states.numeric)
    for change in settings["change"].values():
        if change["of"] in states.numeric:
            effort += laying + _OUTCOME * _outcomes(change["to"], settings, states, nodes)
    return float(effort)


def _solved_for(settings: Settings, states: States) -> int:
    count = 2 if "advantage" in variables_of([settings]) else 0
    for choice in settings["choice"].values():
        if choice["rule"] == "ideal_free":
            tactics = len(choice["among"] or states.tactics)
            count += tactics * min(tactics - 1, _MOST_ROUNDS)
    return count


def _outcomes(table: object, settings: Settings, states: States, nodes: Nodes) -> int:
    """Give the outcomes of a change, which are more where it differs at every point and node."""
    read = names_in(table, settings["variables"], within_sums=False)
    kinds = states.grid_shape[0] ** len(read.intersection(states.numeric))
    if read.intersection(nodes.felt):
        kinds *= _SHIFTS * nodes.size
    return max(states.detail.all_outcomes, kinds * _OUTCOMES_AT_A_POINT)
