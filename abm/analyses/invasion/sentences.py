"""Say in plain sentences what an invasion analysis found."""

import math
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from abm.analyses.invasion import findings
from abm.analyses.invasion.findings import NEARLY_NONE, Finding, outcome_of
from abm.analyses.invasion.question import Question
from abm.text import in_a_row, percent
from analytic.theory.lifecycle.evolution.residents import DIES_OUT, Residents
from analytic.theory.lifecycle.evolution.selection import Sample
from analytic.theory.lifecycle.evolution.strategies import Search, Strategy
from analytic.theory.lifecycle.evolution.tipping import tips

_NEUTRAL, _MOST_TIPS = 1e-5, 4
_HERITABLE = 0.2
"""A trait that has no genetic variance is given this share of its whole variance."""
_LIVING = {
    "equilibrium": "at their equilibrium",
    "cycle": "in their cycle",
    "weather": "as they fluctuate from year to year",
}
_OF_POINTS = {
    findings.RESIDENT: "the population becomes resident",
    findings.BOTH: "it is partly migratory",
    findings.MIGRATORY: "it becomes migratory",
    findings.BRANCHING: "it splits into two kinds of animal",
    findings.LOCAL: "it settles where only a very different mutant can invade",
    findings.SEVERAL: "the outcome depends on where it starts",
    findings.AT_AN_END: "selection pushes against an end of the interval",
    findings.STABLE: "it has one stable strategy",
    findings.GONE: "it dies out",
    findings.NO_STRATEGY: "no strategy is found",
}


def of_a_mutant(
    key: str, resident: float, mutant: float, growth: float, residents: Residents
) -> list[str]:
    """Say whether one mutant can invade."""
    verdict = "It can invade." if growth > 1 else "It cannot invade."
    if abs(growth - 1) < _NEUTRAL:
        verdict = "It is neutral."
    return [
        f"A rare mutant with {key} = {mutant:g} grows by a factor of {growth:.4f} a year, among "
        f"residents with {resident:g} {_LIVING[residents.kind]}. {verdict}"
    ]


def of_strategies(question: Question, finding: Finding) -> list[str]:
    """Say what evolves, and where the theory has no answer."""
    key, attracting = question.key, finding.attracting
    if finding.is_neutral:
        return [
            f"There is no strategy to find: {key} makes no difference to the growth of a mutant's "
            "line, which runs from mother to daughter.",
            *of_failures(key, finding),
        ]
    sentences = [_of_one(key, each) for each in attracting]
    if len(attracting) > 1:
        sentences.insert(
            0, f"What evolves depends on where it starts. There are {len(attracting)} outcomes."
        )
    if not attracting:
        sentences.append(f"No strategy was found between {question.low:g} and {question.high:g}.")
    sentences += [
        f"Selection leads away from {key} = {each['value']:.4g}, in both directions."
        for each in finding.strategies
        if not each["attracting"]
    ]
    return [*sentences, *of_failures(key, finding)]


def of_failures(key: str, finding: Finding) -> list[str]:
    """Say at which values the residents die out or do not settle."""
    sentences = []
    for first, last, reason, is_approached in finding.failures:
        where = f"at {first:.4g}"
        if first != last:
            where = f"at the values tried from {first:.4g} to {last:.4g}"
        sentences.append(f"With {key} {where}, {reason}.")
        if is_approached and reason == DIES_OUT:
            sentences.append("Selection leads that way, so it may evolve to its own extinction.")
        elif is_approached:
            sentences.append(
                "Selection leads that way, so there may be a strategy that the theory cannot find."
            )
    return sentences


def _of_one(key: str, strategy: Mapping[str, Any]) -> str:
    share, outcome = strategy["migrant_share"], outcome_of(strategy)
    value = f"{key} = {strategy['value']:.4g}"
    is_told = share is not None and strategy["key_changes_share"]
    migrate = f", where {_share(share)} migrate" if is_told else ""
    if strategy["abrupt"]:
        return (
            f"Selection leads to {value} from both sides, and there the tactics' shares change "
            "all at once. Each side can invade the other, so both persist, in shares that this "
            "analysis cannot give. To find them, give a threshold's trait a yearly_variance, or "
            "keep the chances of switching above 0."
        )
    if outcome == findings.BRANCHING:
        return (
            f"Selection leads to {value}{migrate}. Mutants to both sides can invade there, so the "
            "population is expected to split into two kinds of animal."
        )
    if outcome == findings.LOCAL:
        return (
            f"Selection leads to {value}{migrate}. No similar mutant can invade there, but one "
            "that differs enough can."
        )
    if outcome in (findings.BOTH, findings.STABLE):
        opening = "This population will be partly migratory. " if outcome == findings.BOTH else ""
        return f"{opening}Selection leads to {value}{migrate}, and no mutant can invade there."
    words = f"Selection pushes against the end of the interval, at {value}{migrate}."
    if not strategy["uninvadable"]:
        words += " A mutant that differs enough can still invade there."
    if outcome == findings.AT_AN_END:
        return f"{words} If the key can go further, widen the interval."
    return f"This population will be {outcome}. {words}"


def _share(share: float) -> str:
    return f"{share:.1%}" if 0.001 < share < 0.999 else percent(round(share, 6))


def of_tipping(question: Question, search: Search) -> list[str]:
    """Say which changes in a rate or a capacity would let a rare tactic invade, or stop it."""
    ends = [
        end
        for end in (search.even[0], search.even[-1])
        if end.gradient and _rare_tactic(question, end)
    ]
    if not ends:
        return []
    found, tried = tips(question.contest, question.key, ends, question.low, question.high)
    if not tried:
        return ["To see what would tip it, add --vary with a rate or a capacity."]
    if not found:
        return [
            f"No change in one of {in_a_row(tried)} would tip it, from half to twice its value."
        ]
    sentences = []
    for tip in found[:_MOST_TIPS]:
        rare = _rare_tactic(question, tip.end)
        invades = (tip.end.gradient > 0) == (tip.end.value == question.low)
        others = "residents" if rare == "migrants" else "migrants"
        what = f"{rare} could {'no longer ' if invades else ''}invade a population of {others}"
        moved = "fell" if tip.after < tip.before else "rose"
        sentences.append(
            f"If {tip.key} {moved} from {tip.before:,.6g} to about {_figures(tip.after)}, {what}."
        )
    return [" ".join(sentences)]


def _figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def _rare_tactic(question: Question, end: Sample) -> str | None:
    share = question.migrant_share(end.residents) if end.residents else None
    if share is None or NEARLY_NONE <= share <= 1 - NEARLY_NONE:
        return None
    return "migrants" if share < 0.5 else "residents"


def of_evolving(
    question: Question, strategies: Sequence[Strategy], arguments: Sequence[str]
) -> tuple[str, str]:
    """Give a sentence, and the command that lets the agents evolve, which may be empty."""
    kind, name, part = [*question.key.split("."), ""][:3]
    if (kind, part) != ("traits", "mean"):
        return (
            "The agents inherit only traits. To let them evolve, give this rate or choice the "
            "effect of a trait that has a genetic_variance.",
            "",
        )
    trait = question.contest.first.life(0).settings["traits"][name]
    genetic, changes = trait["genetic_variance"], {}
    words = "This command lets the agents evolve there."
    if not genetic:
        donor = "permanent_variance" if trait["permanent_variance"] else "yearly_variance"
        genetic = min(
            trait[donor], _HERITABLE * (trait["permanent_variance"] + trait["yearly_variance"])
        )
        changes = {"genetic_variance": genetic, donor: trait[donor] - genetic}
        words += f" It makes some of the {donor.replace('_', ' ')} of {name} genetic."
    if not genetic:
        return f"To let the agents evolve, give traits.{name} a genetic_variance.", ""
    if question.contest.has_weather:
        words += (
            " Runs of good and bad years make them wander, and the larger the genetic variance, "
            "the further their mean share can lie from the strategy."
        )
    slope = max((abs(each.slope) for each in strategies if each.is_attracting), default=0)
    years = min(max(8 / (genetic * slope), 100), 2000) if slope else 500
    command = ["partmig", "run", *arguments, "--years", str(100 * math.ceil(years / 100))]
    for key, value in changes.items():
        command += ["--set", f"traits.{name}.{key}={value:.6g}"]
    return words, shlex.join(command)


def of_points(
    keys: Sequence[str], points: Sequence[Mapping[str, Any]], found: Sequence[Finding]
) -> list[str]:
    """Say how often each outcome comes up, and along one key where it changes."""
    counts = Counter(finding.outcome for finding in found)
    parts = [f"{_OF_POINTS[outcome]} in {count:,}" for outcome, count in counts.most_common()]
    sentences = [f"Of the {len(points):,} settings of {in_a_row(keys)}, {in_a_row(parts)}."]
    if len(keys) == 1:
        sentences += _changes_along(keys[0], [point[keys[0]] for point in points], found)
    return sentences


def _changes_along(key: str, values: Sequence[Any], found: Sequence[Finding]) -> Iterator[str]:
    changes = [k for k in range(1, len(found)) if found[k].outcome != found[k - 1].outcome]
    for k in changes[:_MOST_TIPS]:
        before, after = (f"{x:.4g}" if isinstance(x, float) else x for x in values[k - 1 : k + 1])
        yield (
            f"With {key} at {before}, {_OF_POINTS[found[k - 1].outcome]}, and at {after} "
            f"{_OF_POINTS[found[k].outcome]}."
        )
