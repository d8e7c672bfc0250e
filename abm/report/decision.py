"""Hold each setting's risk against the one that is acceptable, and give the risk both ways."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from abm.report.summary import rows_of_outcome
from abm.runs.tables import EXTINCT
from abm.text import capital, percent, percents

IF_RECENT = "if the recent years' rates last"
MET, NOT_MET, TOO_CLOSE = "met", "not met", "too close to call"


def risks_in(summary: pd.DataFrame) -> pd.DataFrame:
    """Give each point's `risk`, with its 95% interval from `risk_low` to `risk_high`."""
    names = {"mean": "risk", "low": "risk_low", "high": "risk_high"}
    return rows_of_outcome(summary, EXTINCT)[list(names)].rename(columns=names)


def verdicts(risks: pd.DataFrame, acceptable: float) -> pd.Series:
    """Judge each point's risk. It is called only if its whole interval lies on one side."""
    judged = pd.Series(TOO_CLOSE, risks.index)
    judged[risks["risk_high"] <= acceptable] = MET
    judged[risks["risk_low"] > acceptable] = NOT_MET
    return judged


@dataclass(frozen=True)
class Decision:
    """This holds the risks that a decision rests on. The tables are from `risks_in`."""

    risks: pd.DataFrame
    recent_risks: pd.DataFrame | None
    """These are the risks if the recent years' rates last, where those were simulated."""
    acceptable: float | None
    replicates: int
    fall: str
    """This says what the risk is of, and by when."""
    where: Callable[[Sequence[int]], str] | None
    """This names some points of a study. A run has nothing to name."""

    def table(self) -> pd.DataFrame:
        """Give a row for each point, with its risks and their verdicts."""
        table = self._judged(self.risks)
        if self.recent_risks is not None:
            table = table.join(self._judged(self.recent_risks).add_prefix("recent_"))
        if self.acceptable is not None:
            table["acceptable_risk"] = self.acceptable
        return table.reset_index()

    def _judged(self, risks: pd.DataFrame) -> pd.DataFrame:
        if self.acceptable is None:
            return risks.copy()
        return risks.assign(verdict=verdicts(risks, self.acceptable))

    def sentences(self) -> list[str]:
        """Give a run's risk both ways, and say where any acceptable risk is met."""
        if self.replicates == 1:
            return ["One replicate cannot give a risk, so ask for more with --replicates."]
        said = [] if self.where else self._risk_of_run()
        if self.acceptable is None:
            return said
        of_what = f" of {self.fall}" if self.where else ""
        said.append(f"The acceptable risk{of_what} is {100 * self.acceptable:.6g}%.")

        judged = [verdicts(self.risks, self.acceptable)]
        said.append(f"{capital(self._in_words(judged[0]))}.")
        if self.recent_risks is not None:
            judged.append(verdicts(self.recent_risks, self.acceptable))
            said.append(f"{capital(IF_RECENT)}, {self._in_words(judged[1])}.")
        if any((each == TOO_CLOSE).any() for each in judged):
            said.append(
                "A risk is too close to call when its 95% interval holds the acceptable one, and "
                "more replicates may settle it."
            )
        return said

    def _risk_of_run(self) -> list[str]:
        risk = self.risks.iloc[0]
        said = [f"The risk of {self.fall} is {percent(risk['risk'])}."]
        if self.recent_risks is None:
            return [*said, f"Its 95% interval is {_interval(risk)}."]
        recent = self.recent_risks.iloc[0]
        return [
            *said,
            f"{capital(IF_RECENT)}, it is {percent(recent['risk'])}.",
            f"Their 95% intervals are {_interval(risk)}, and {_interval(recent)}.",
        ]

    def _in_words(self, judged: pd.Series) -> str:
        subject = "whether that limit is met" if (judged == TOO_CLOSE).all() else "that limit"
        if self.where is None:
            return f"{subject} is {judged.iloc[0]}"
        clauses = []
        for verdict in (MET, NOT_MET, TOO_CLOSE):
            if points := judged.index[judged == verdict].tolist():
                clauses.append(f"{verdict} {self.where(points)}")
        return f"{subject} is {'; it is '.join(clauses)}"


def _interval(risk: pd.Series) -> str:
    return " to ".join(percents(risk["risk_low"], risk["risk_high"]))
