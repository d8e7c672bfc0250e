"""Hunts shoot animals by a rate, by a quota, or by a control rule."""

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.control_rules import ControlRules
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.quotas import within_quotas
from analytic.theory.lifecycle.rates import Regression, logit_normal
from analytic.theory.lifecycle.states import Codes, Settings
from analytic.theory.lifecycle.surveys import Surveying


class Hunting:
    """Its method `hunt` is an act of `Life`."""

    def __init__(self, epoch: Epoch, surveying: Surveying) -> None:
        self._epoch, self._surveying = epoch, surveying
        self._rules = ControlRules(epoch, surveying)
        self._groups: dict[str, tuple[Codes, Array]] = {}
        self._classes: dict[str, list[str]] = {}
        """For each quota, this says how the census columns of its classes end."""
        for name, hunt in epoch.settings["hunt"].items():
            if "rate" in hunt:
                epoch.read_chance("hunt", name, absent=0.0)
            else:
                self._read_quota(name, hunt)

    def _read_quota(self, name: str, hunt: Settings) -> None:
        states, places = self._epoch.states, self._epoch.places_at(hunt)
        table = hunt.get("split", hunt.get("quota", 1.0))
        groups, numbers = self._groups[name] = states.groups(table, places)
        leaves = states.leaves(table, places)
        self._classes[name] = [key.replace(".", ":") for key, _, _ in leaves if key]
        met = groups < numbers.size
        risks = Regression(states, hunt, places, met.astype(float), met, "mean")
        self._epoch.rates[f"hunt.{name}"] = risks

    def hunt(self, now: Now, season: int, name: str) -> None:
        """Shoot the animals, and note the bag."""
        epoch, hunt = self._epoch, self._epoch.settings["hunt"][name]
        if "rate" in hunt:
            shot = now.drawn(epoch.rate(f"hunt.{name}", now, season))
        elif not now.has_quotas or ("rule" in hunt and epoch.is_plain):
            shot = np.zeros((epoch.states.size, 1))
        else:
            shot = self._by_quota(now, season, name)
        now.tallies[f"shot_{name}"] = now.sum(shot).sum()
        self._surveying.report_bags(now, name, shot)
        now.take(Step.of(Flow(1 - shot)))

    def _by_quota(self, now: Now, season: int, name: str) -> Array:
        """Give the shares that are shot, and note the permits and the bag of each class."""
        epoch, hunt, key = self._epoch, self._epoch.settings["hunt"][name], f"hunt.{name}"
        groups, permits = self._groups[name]
        if "rule" in hunt:
            split = permits / permits.sum()
            permits = now.set_by_all("rule", lambda: self._rules.permits(now, hunt, groups, split))
        elif "split" in hunt:
            permits = hunt["quota"] * permits / permits.sum()
        success = hunt.get("success", 1)
        if (score := now.scores.get(f"{key}.success")) is not None:
            centre, spread = logit_normal(success, hunt["success_sd"])
            success = special.expit(centre + spread * score)
        filled = permits * success + now.deviations("success", permits * success * (1 - success))
        risks = epoch.rates[key].log_weights(epoch.variables(now, season))
        ranks = epoch.ranks(key, hunt.get("rank"), now, season, groups < filled.size)
        shot = within_quotas(now, risks, groups, filled, ranks)

        now.tallies["shortfall"] += (permits - filled).sum()
        now.tallies[f"quota_{name}"] = permits.sum()
        bags = np.bincount(groups, now.sum(shot), permits.size + 1)
        for group, label in enumerate(self._classes[name]):
            now.tallies[f"permits:{name}{label}"] = permits[group]
            now.tallies[f"bag:{name}{label}"] = bags[group]
        return shot
