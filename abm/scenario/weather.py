"""The weather of the moose models is either generated or read from a record."""

from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from abm.errors import InputError
from abm.files.weather.covariates import COVARIATES
from abm.scenario.base import Scenario
from abm.scenario.checking import check
from abm.scenario.parameter import Section, Whole, chance, number, parameter
from abm.scenario.table_keys import (
    TABLE_KEYS,
    HowToRead,
    Label,
    Labels,
    headers_key,
    missing_key,
    sheet_key,
)

if TYPE_CHECKING:
    from abm.files.weather.record import Record

_USUAL_FIRST_YEAR = 1958


def _mean(default: float, what: str) -> Any:
    return number(default, f"Generated {what}: the mean.", 0, 100_000)


def _sd(default: float) -> Any:
    return number(default, "Its standard deviation between years.", 0, 100_000)


class Generated(Section):
    """This covariate is drawn when there is no file. The defaults are for snow days."""

    mean: float = _mean(28.0, "days with an inch of snow in February and March")
    sd: float = _sd(16.0)
    autocorrelation: float = number(0.0, "Its lag-1 correlation.", -1, 1)
    trend: float = number(0.0, "Change in its mean a year.", -1000, 1000)
    reference_mean: float | None = number(
        None,
        "The mean that its effects are measured from. If absent, the default or a record's own.",
        0,
        100_000,
    )
    reference_sd: float | None = number(None, "Likewise, the SD.", 0, 100_000)


class _Rain(Generated):
    mean: float = _mean(40.0, "rain in July and August, in mm")
    sd: float = _sd(25.0)


class _Depth(Generated):
    mean: float = _mean(300.0, "mean of the deepest snow of January, February and March, in mm")
    sd: float = _sd(120.0)


class _WarmDays(Generated):
    mean: float = _mean(60.0, "days above 0 C from January to March")
    sd: float = _sd(10.0)


class _HotDays(Generated):
    mean: float = _mean(20.0, "days at 32.2 C or above from June to August")
    sd: float = _sd(10.0)


def _absolute_paths(given: Any) -> Any:
    """Make the paths absolute, so that the resolved scenario finds its files from any folder."""
    files = [given] if isinstance(given, str | Path) else given
    if isinstance(files, list) and all(isinstance(file, str | Path) for file in files):
        return [str(Path(file).expanduser().absolute()) for file in files if file != ""]
    return given


class Weather(Section):
    """This says where the yearly covariates come from."""

    file: Annotated[list[str], BeforeValidator(_absolute_paths)] = parameter(
        [], "One or more files from NOAA (GSOM or GHCN-Daily), or tables by year.", "assumed"
    )
    units: Literal["auto", "metric", "us", "tenths"] = parameter(
        "auto", "The units of those files.", "assumed"
    )
    sheet: Label | None = sheet_key("assumed")
    headers: dict[str, Label] | None = headers_key('snwd = "HS (cm)"', "assumed")
    missing: Labels | None = missing_key("assumed")
    gap_share: float = chance(0.05, "The share of a covariate's record that may be missing.")
    when_short: Literal["refuse", "repeat", "resample"] = parameter(
        "refuse", "What follows the record's last year, if the run is longer.", "assumed"
    )
    first_year: Whole | None = number(
        None,
        "The calendar year of year 0. By default the record's earliest, or else 1958.",
        1,
        9999,
    )
    snow_days: Generated = Field(default_factory=Generated)
    summer_rain: _Rain = Field(default_factory=_Rain)
    snow_depth: _Depth = Field(default_factory=_Depth)
    warm_winter_days: _WarmDays = Field(default_factory=_WarmDays)
    hot_summer_days: _HotDays = Field(default_factory=_HotDays)

    @model_validator(mode="after")
    def _days_fit_their_season(self) -> Self:
        for name, covariate in COVARIATES.items():
            series, most = getattr(self, name), covariate.most
            if series.mean > most:
                raise ValueError(f"{name}.mean must be at most {most}, not {series.mean}")
            if series.sd and not series.sd**2 < series.mean * (most - series.mean):
                raise ValueError(f"{name}.sd is too large for a mean of {series.mean}")
        return self


class WeatherScenario(Scenario):
    """In this scenario the animals feel the weather."""

    weather: Weather = Field(default_factory=Weather)

    lead_years: ClassVar[int] = 0
    """So many years of weather are needed before year 0."""
    set_at_start: ClassVar[tuple[str, ...]] = (
        "file",
        "units",
        *TABLE_KEYS,
        "gap_share",
        "when_short",
        "first_year",
        "reference_mean",
        "reference_sd",
    )

    def covariates(self) -> list[str]:
        """Name the covariates that the model reads."""
        raise NotImplementedError

    def record(self) -> "Record | None":
        """Give the files' covariates by year, if there are files."""
        weather = self.weather
        if not weather.file:
            return None
        stamps = tuple(
            path.stat().st_mtime_ns if path.exists() else 0 for path in self.input_files()
        )
        names = tuple(self.covariates())
        how = HowToRead.of(weather.sheet, weather.headers, weather.missing)
        return _read(tuple(weather.file), names, weather.units, weather.gap_share, how, stamps)

    def first_year(self) -> int:
        """Give the calendar year of year 0."""
        record = self.record()
        if self.weather.first_year:
            return self.weather.first_year
        return int(record.years.index[0]) + self.lead_years if record else _USUAL_FIRST_YEAR

    def baseline(self, name: str) -> tuple[float, float]:
        """Give the mean and SD that standardise a covariate. A change of climate leaves them be."""
        series, usual = getattr(self.weather, name), getattr(_usual(), name)
        mean, sd = self.moments(name) if self.weather.file else (usual.mean, usual.sd)
        return (
            mean if series.reference_mean is None else series.reference_mean,
            sd if series.reference_sd is None else series.reference_sd,
        )

    def moments(self, name: str, year: int = 0) -> tuple[float, float]:
        """Give a covariate's own mean and SD: the whole record's, or those set for that year."""
        if record := self.record():
            values = record.years[name]
            sd = float(values.std()) if len(values) > 1 else 0.0
            return float(values.mean()), sd
        series = getattr(self.at(year).weather, name)
        return series.mean, series.sd

    def scores(self, name: str) -> tuple[float, float]:
        """Give a covariate's mean and SD in the last year, in SDs of the baseline."""
        mean, sd = self.moments(name, self.years)
        usual, scale = self.baseline(name)
        return ((mean - usual) / scale, sd / scale) if scale else (0.0, 0.0)

    def notes(self) -> list[str]:
        """Say what the effects of weather are measured against, where a user might wonder."""
        notes = []
        for name in self.standardised_covariates():
            usual, scale = self.baseline(name)
            mean, _ = self.moments(name)
            lead = f"The effects of {name} are measured from a mean of {usual:.4g}"
            lead += f" and an SD of {scale:.4g}"
            keys = f"weather.{name}.reference_mean and reference_sd"
            if self.weather.file and (usual, scale) == self.moments(name):
                notes.append(
                    f"{lead}, which are the weather record's own, so its average year is an "
                    f"average year for the animals. To compare climates, set {keys}."
                )
            elif scale and (self.weather.file or mean != usual):
                notes.append(
                    f"{lead}, so this climate's mean of {mean:.4g} is felt as "
                    f"{(mean - usual) / scale:+.2f} SD. To measure from another, set {keys}."
                )
        return super().notes() + notes

    def is_bound_to_a_record(self) -> bool:
        """Say whether there is a record which is not to be repeated or resampled when it ends."""
        return bool(self.input_files()) and self.weather.when_short == "refuse"

    def input_files(self) -> list[Path]:
        """List the weather files."""
        return [Path(file) for file in self.weather.file]

    def cautions(self) -> list[str]:
        """Warn also of gaps in the record, and of generated weather that will not act as meant."""
        notes, record = super().cautions(), self.record()
        for name in self.standardised_covariates():
            usual, scale = self.baseline(name)
            means = [self.moments(name)[0]]
            if not record:
                for epoch in self.epochs():
                    series = getattr(epoch.weather, name)
                    means += [series.mean + years * series.trend for years in (0, self.years)]
            if (drift := max(abs(mean - usual) for mean in means)) > 5 * scale:
                effect = f"moves it by {drift / scale:.0f} SDs" if scale else "has no effect"
                notes.append(
                    f"{name} is standardised by an SD of {scale:g}, so its change {effect}"
                )
        return notes + record.warnings if record else notes

    def idle(self) -> dict[str, str]:
        """Add the keys of covariates that nothing feels, and of the source that is not used."""
        keys = super().idle()
        for name in COVARIATES:
            if name not in self.standardised_covariates():
                keys[f"weather.{name}.reference_"] = f"nothing here measures {name} in SDs"
            if name not in self.covariates():
                keys[f"weather.{name}."] = f"nothing in this scenario responds to {name}"
            elif self.weather.file:
                drawn = (
                    f"weather.{name}.{part}" for part in ("mean", "sd", "autocorrelation", "trend")
                )
                keys |= dict.fromkeys(drawn, "the weather comes from a file")
        if not self.weather.file:
            read = (f"weather.{key}" for key in ("units", "gap_share", "when_short", *TABLE_KEYS))
            keys |= dict.fromkeys(read, "there is no weather.file")
        elif (record := self.record()) and self.first_year() + self.years <= record.years.index[-1]:
            keys["weather.when_short"] = "the record is as long as the run"
        return keys

    def standardised_covariates(self) -> list[str]:
        """Name the covariates that the model reads in standard deviations."""
        return self.covariates()

    def fitted_to_inputs(self, given: Mapping[str, Any]) -> Self:
        """Check the run against the weather record.

        With no `years` given, the run ends where the record does, if that is sooner.
        """
        if not (record := self.record()):
            return self
        start = record.years.index[0] + self.lead_years
        end = record.years.index[-1]
        first = self.first_year()
        if start >= end:
            raise InputError(f"the weather record must cover at least {self.lead_years + 2} years")
        if not start <= first < end:
            raise InputError(
                f"weather.first_year must be from {start} to {end - 1} for this record, not {first}"
            )
        self._check_gaps(record, first)
        if self.weather.when_short != "refuse" or first + self.years <= end:
            return self
        if "years" not in given:
            return check(type(self), self.settings() | {"years": int(end - first)})
        raise InputError(
            f"the weather record ends in {end}, which allows {end - first} years, not {self.years}"
            ': shorten the run, or set weather.when_short to "repeat" or "resample"'
        )

    def _check_gaps(self, record: "Record", first: int) -> None:
        used = record.filled.loc[first - self.lead_years : first + self.years]
        if (share := used.mean().max()) > self.weather.gap_share:
            from abm.files.weather.record import spans

            gaps = spans(used.index[used.any(axis=1)])
            raise InputError(
                f"{share:.1%} of the weather for the run's own years is missing, and "
                f"weather.gap_share allows {self.weather.gap_share:.1%}; the gaps are in {gaps}"
            )


@cache
def _usual() -> Weather:
    return Weather()


@lru_cache(maxsize=8)
def _read(
    files: tuple[str, ...],
    names: tuple[str, ...],
    units: str,
    gap_share: float,
    how: HowToRead,
    stamps: object,
) -> "Record":
    from abm.files.weather.record import read_record  # pandas would slow `init` down.

    return read_record([Path(file) for file in files], names, units, gap_share, how.reading())
