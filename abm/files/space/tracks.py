"""Read GPS fixes: a Movebank or a collar's export, or any table of animal, time and position."""

import itertools
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.marked.animals import ID, animal_column
from abm.files.space.fixes import flagged, unreachable
from abm.files.tables.cells import is_missing, one_spelling
from abm.files.tables.dates import as_dates, date_cells
from abm.files.tables.reading import Codes, Reading
from abm.files.tables.table import Table

_MOST_BYTES = 3_000_000_000
_WHO = (
    "individual_local_identifier", *ID, "name", "device_name", "collar", "collar_id",
    "tag_local_identifier", "device_id", "ctn", "collar_serial_number", "id_animal", "id_collar",
    "collar_no", "collar_number", "id_device",
)  # fmt: skip
_WHEN = (
    "timestamp", "datetime", "date_time", "date", "utc_date", "gmt_date", "fix_date",
    "gps_fix_time", "acquisition_time", "acq_time", "gmt_time",
    "lmt_date", "dato", "time", "t",
)  # fmt: skip
_DEGREES = (
    ("location_long", "location_lat"), ("gps_longitude", "gps_latitude"), ("longitude", "latitude"),
    ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("decimal_longitude", "decimal_latitude"),
)  # fmt: skip
_PROJECTED = (
    ("utm_easting", "utm_northing"), ("gps_utm_easting", "gps_utm_northing"),
    ("easting", "northing"), ("utm_x", "utm_y"), ("x", "y"),
)  # fmt: skip
PLACES = {*_WHEN, *(name for pair in (*_DEGREES, *_PROJECTED) for name in pair)} - {"t"}
"""These are the usual names of columns that say where or when."""
_OF_A_FIX = re.compile(
    r"date|time|fix|status|valid|nav|origin|mort|sat|zone|volt|error|visible|outlier|sensor|type|"
    r"schedule|deploy|season|month|note|comment|remark|habitat|behav|activ|quality|class"
)
"""These words occur in the names of columns whose labels are not animals."""
_OF_AN_ANIMAL = re.compile(r"^id|id$|_id_|anim|indiv|collar|device|tag|serial|ptt|freq")
"""These words occur in the names of columns whose numbers may be animals."""
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?(\D.*)?|\d\d?([-/.])\d\d?\3\d{4}(\D.*)?")
_TIME_OF_DAY = re.compile(r"(?i)\d\d?(:\d\d[\d:.]*( ?[ap]m)?)?|0?[.,]\d+")
_RARE = 0.02
"""Impossible values in more of the fixes than this are a fault of the column."""
_SMALLEST_STUDY = 2000
_FARTHEST = 1e9
_DISTINCT_TIMES = 0.9
"""In a file of one animal, about this share of the fixes or more have a time of their own."""
_METRES = {"degrees": 1, "m": 1, "km": 1000}
File = str | os.PathLike[str]


def read_tracks(
    file: File | Sequence[File],
    *,
    animal: str | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    units: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    speed: float = 50.0,
) -> pd.DataFrame:
    """Read `id`, `date`, and either `longitude` and `latitude`, or `x` and `y` in metres.

    Fixes that are left out are counted in a warning.

    Args:
        file: One file or several.
        animal: Its column, if that has no usual name; or "file", for one animal in each file.
        time: The column of the date, if it has no usual name.
        x: The column of the longitude or easting, if it has no usual name.
        y: The column of the latitude or northing, if it has no usual name.
        units: "degrees", "m" or "km".
        dates: "dmy", "mdy" or "ymd", where the file does not show which.
        sheet: The sheet to read, in a workbook.
        missing: Your own codes for a missing value.
        speed: A limit in km a day. A lone fix is dropped if it needs more, and is far
            beyond the animal's usual steps.
    """
    files = [file] if isinstance(file, str | os.PathLike) else file
    paths = list(dict.fromkeys(Path(each).expanduser() for each in files))
    if units not in (None, *_METRES) or bool(x) != bool(y):
        raise InputError("name both x and y or neither; and units are degrees, m or km")
    if not (paths and speed > 0):
        raise InputError("give at least one file, and a speed above 0")
    columns = {"animal": None if animal == "file" else animal, "timestamp": time}
    reading = Reading(sheet, dates, columns, missing=missing)
    dropped: Counter[str] = Counter()
    zones: set[str] = set()
    stems = Counter(path.stem for path in paths)
    readers = [
        _File(
            path,
            reading,
            (x, y),
            units,
            animal == "file",
            str(path) if stems[path.stem] > 1 else path.stem,
        )
        for path in paths
    ]
    parts = [part for reader in readers for part in reader.parts(dropped, zones)]
    name = paths[0] if len(paths) == 1 else f"these {len(paths)} files"
    if len({reader.unit == "degrees" for reader in readers}) > 1:
        raise InputError("some of the files are in degrees and some in metres: give --units")
    if len(zones) > 1:
        raise InputError(
            f"{name}: there are several UTM zones, whose metres do not compare: use degrees"
        )
    if not any(map(len, parts)):
        raise InputError(f"{name}: there are no usable fixes{_counted(dropped, '. Left out: ')}")
    fixes = _joined(name, [part for part in parts if len(part)])
    if len(paths) > 1:
        again = _in_an_earlier_file(fixes, parts)
        dropped["are in an earlier file too"] = int(again.sum())
        fixes = fixes[~again]
    future = fixes["date"] > pd.Timestamp.now() + pd.Timedelta(days=2)
    if 0 < future.mean() <= _RARE:
        dropped["are dated in the future"] = int(future.sum())
        fixes = fixes[~future]
    in_degrees = readers[0].unit == "degrees"
    if units is None and not in_degrees:
        _check_metres(name, fixes[["x", "y"]].to_numpy())
    astray = unreachable(fixes, in_degrees, speed)
    if astray.any():
        first = fixes[astray].iloc[0]
        example = f"as {first['id']} on {first['date']:%Y-%m-%d}; see --speed"
        dropped[f"are too far off to have been reached ({example})"] = int(astray.sum())
    fixes = fixes[~astray].reset_index(drop=True)
    if counted := _counted(dropped, "are left out: "):
        warnings.warn(f"{name}: {len(fixes):,} fixes are read, and these {counted}", stacklevel=2)
    fixes["id"] = fixes["id"].cat.remove_unused_categories()
    return fixes.rename(columns={"x": "longitude", "y": "latitude"}) if in_degrees else fixes


def _joined(name: object, parts: list[pd.DataFrame]) -> pd.DataFrame:
    ids = pd.api.types.union_categoricals([part["id"] for part in parts])
    spelt, note = one_spelling(Counter(ids.value_counts().to_dict()))
    if note:
        warnings.warn(f"{name}: among the animals, {note}", stacklevel=3)
    fixes = pd.concat([part.drop(columns="id") for part in parts], ignore_index=True)
    fixes.insert(0, "id", pd.Categorical(ids.map(spelt, na_action=None)) if note else ids)
    return fixes


def _in_an_earlier_file(fixes: pd.DataFrame, parts: list[pd.DataFrame]) -> pd.Series:
    file = np.repeat([part.attrs["file"] for part in parts], list(map(len, parts)))
    same_fix = fixes.groupby(list(fixes), observed=True).ngroup()
    return pd.Series(file).groupby(same_fix).transform("first") != file


def _counted(dropped: Counter[str], lead: str) -> str:
    words = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
    return words and lead + words


def _check_metres(name: object, places: Any) -> None:
    if (np.abs(places) <= 360).all():
        raise InputError(f"{name}: x and y could be degrees: give the units")
    if np.ptp(places, axis=0).max() < _SMALLEST_STUDY:
        warnings.warn(
            f"{name}: x and y are taken as metres, so all the fixes lie within "
            f"{_SMALLEST_STUDY / 1000:g} km. If they are kilometres, give the units",
            stacklevel=3,
        )


def _length_unit(table: Table, name: str) -> str:
    return "km" if name.endswith("_km") or table.unit_of(name) == "km" else "m"


class _File:
    """This reads one file's fixes. With no column for the animal, they are all of `name`."""

    def __init__(
        self,
        path: Path,
        reading: Reading,
        axes: tuple[str | None, str | None],
        units: str | None,
        is_one_animal: bool,
        name: str,
    ) -> None:
        self._path = path
        self._reading = reading
        self._axes = axes
        self._units = units
        self._is_one_animal = is_one_animal
        self._name = name
        self.unit = ""

    def parts(self, dropped: Counter[str], zones: set[str]) -> Iterator[pd.DataFrame]:
        keys = (PLACES | {"t", *map(str, filter(None, self._axes))}) - {"x", "y"} | {"month", "doy"}
        likeliest_first = sorted(keys, key=lambda key: key not in _WHEN[:4])
        tables = Table.in_parts(self._path, _MOST_BYTES, likeliest_first, self._reading)
        first = next(tables)
        when = self._time_column(first)
        pair, self.unit = self._position_columns(first)
        who = None if self._is_one_animal else self._animal_column(first, when)
        parts = []
        days: dict[str, int] = {}
        for table in itertools.chain([first], tables):
            part = self._fixes(table, who, when, pair)
            kept = self._usable(table, part, dropped)
            part = self._on_the_globe(table, part[kept], pair, dropped)
            days = {day: int(line) for line, day in part["date"].drop_duplicates().items()} | days
            if (zone := table.first_of(["utm_zone", "gps_utm_zone"])) and self.unit != "degrees":
                cells = set(itertools.compress(table.text(zone), kept))
                zones |= {re.sub(r"\D", "", cell) for cell in cells} - {""}
            parts.append(part)
        dates = as_dates(first, days, maybe_monthly=False)
        for part in parts:
            known = np.array(
                [dates.get(day) for day in part["date"].cat.categories], "datetime64[s]"
            )
            own = part.assign(
                date=known[part["date"].cat.codes],
                **{axis: part[axis] * _METRES[self.unit] for axis in "xy"},
            )
            own.attrs["file"] = id(self)
            yield own

    def _fixes(
        self, table: Table, who: str | None, when: str | None, pair: tuple[str, str]
    ) -> pd.DataFrame:
        ids = table.text(who) if who else [self._name] * len(table.lines)
        part = pd.DataFrame({"id": pd.Categorical(ids)}, table.lines)
        part["date"] = pd.Categorical(date_cells(table, when))
        for axis, name in zip("xy", pair, strict=True):
            part[axis] = table.numbers(name, -np.inf, np.inf, screen=False)  # Strays go later.
        return part

    def _usable(self, table: Table, part: pd.DataFrame, dropped: Counter[str]) -> Any:
        nowhere = part[["x", "y"]].isna().any(axis=1)
        if self.unit == "degrees":
            nowhere |= (part[["x", "y"]] == 0).all(axis=1)
        no_animal = part["id"].map(is_missing).astype(bool)
        no_time = part["date"].map(is_missing).astype(bool)
        kept = np.ones(len(part), bool)
        for reason, rows in (
            *flagged(table),
            ("have no position", nowhere),
            ("have no animal or no time", no_animal | no_time),
        ):
            dropped[reason] += int((kept & np.asarray(rows)).sum())
            kept &= ~np.asarray(rows)
        return kept

    def _on_the_globe(
        self, table: Table, part: pd.DataFrame, pair: tuple[str, str], dropped: Counter[str]
    ) -> pd.DataFrame:
        limits = (
            ((-180, 360), (-90, 90)) if self.unit == "degrees" else ((-_FARTHEST, _FARTHEST),) * 2
        )
        for axis, name, (low, high) in zip("xy", pair, limits, strict=True):
            outside = ~part[axis].between(low, high)
            if outside.sum() > _RARE * len(part):
                raise table.fault(
                    outside.idxmax(), f"{name} must be a number from {low:g} to {high:g}"
                )
            dropped["are off the globe"] += int(outside.sum())
            part = part[~outside]
        return part

    def _time_column(self, table: Table) -> str | None:
        """Find the column of the date, or give `None` where the date is in parts.

        A column of times of day has no date.
        """
        if "timestamp" in table.reading.named:
            names = table.all_of(["timestamp"])
        else:
            names = table.all_of(_WHEN)
            names += [
                name for name in table.names if re.search("date_?time|(fix|gps|loc).*date", name)
            ]
        days = {}
        for name in names:
            cells = {cell for cell in table.text(name) if not is_missing(cell)}
            if not all(map(_TIME_OF_DAY.fullmatch, cells)):
                dates = set(date_cells(table, name) or [])
                days[name] = len({re.sub(r"^(\d{5})[.,]\d+$", r"\1", date) for date in dates})
        for name, count in days.items():  # A date of capture hardly varies.
            if 3 * count > max(days.values()):
                return name
        if date_cells(table, None) is not None:
            return None
        dated = [
            name
            for place, name in enumerate(table.names)
            if name
            and 2 * sum(bool(_DATE.fullmatch(x)) for x in table.at(place)) > len(table.lines)
        ]
        if len(dated) != 1 or len(set(table.text(dated[0]))) == 1:
            raise table.lacking("usual column for the time: name it with --time")
        table.note(f"{dated[0]} is taken to be the time")
        return dated[0]

    def _animal_column(self, table: Table, when: str | None) -> str | None:
        who = animal_column(table, _WHO, repeats=True)
        is_row_number = (
            who and who != "animal" and len(set(table.text(who))) == len(table.lines) > 20
        )
        if who and not is_row_number:
            return who
        advice = "name it with --animal, or give --animal file if the file is of one animal"
        for name in filter(None, table.names):
            if table.names.count(name) == 1 and name != when and not _OF_A_FIX.search(name):
                labels = {cell for cell in table.text(name) if not is_missing(cell)}
                is_label = _OF_AN_ANIMAL.search(name) or not table.is_numeric(name)
                if 1 < len(labels) <= len(table.lines) / 2 and is_label:
                    raise table.lacking(
                        f"usual column for the animal, which may be {name}: {advice}"
                    )
        clocks = [
            table.at(place)
            for place, name in enumerate(table.names)
            if name == when or re.search("time|hour|min|year|month|day|doy", name)
        ]
        if len(set(zip(*clocks, strict=True))) < _DISTINCT_TIMES * len(table.lines) - 1:
            raise table.lacking(f"usual column for the animal, and its times repeat: {advice}")
        table.note(f"there is no column for the animal, so all the fixes are of {self._name}")
        return None

    def _position_columns(self, table: Table) -> tuple[tuple[str, str], str]:
        """Find the columns of the position, and their unit.

        Degrees come first, unless the units say otherwise.
        """
        units = self._units
        x, y = self._axes
        if x and y:
            pair = table.column(str(x)), table.column(str(y))
            in_degrees = [
                (table.first_of([east]), table.first_of([north])) for east, north in _DEGREES
            ]
            if pair[::-1] in in_degrees:
                raise InputError("x is the longitude, and y the latitude")
            return pair, units or (
                "degrees" if pair in in_degrees else _length_unit(table, pair[0])
            )
        usual: Sequence[tuple[str, str]]
        if units in ("m", "km"):
            usual = _PROJECTED
        elif units:
            usual = (*_DEGREES, ("x", "y"))
        else:
            usual = _DEGREES + _PROJECTED
        for names in usual:
            if (x := table.first_of(names[:1])) and (y := table.first_of(names[1:])):
                if units:
                    return (x, y), units
                if names in _DEGREES:
                    return (x, y), "degrees"
                return (x, y), _length_unit(table, x)
        raise table.lacking("usual columns for the position: name them with --x and --y")
