"""These keys say how to read a table that a scenario names."""

from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from abm.scenario.parameter import parameter

if TYPE_CHECKING:
    from abm.files.tables.reading import Reading

TABLE_KEYS = ("sheet", "headers", "missing")


def _as_text(given: object) -> object:
    return str(given) if type(given) in (int, float) else given


def as_list(given: object) -> object:
    """Let one word or number stand for a list of it."""
    return [given] if type(given) in (str, int, float) else given


Label = Annotated[str, BeforeValidator(_as_text)]
"""A key of this type holds a name, or a number that stands for one."""
Labels = Annotated[list[Label], BeforeValidator(as_list)]


def sheet_key(source: str = "") -> Any:
    """Define the key that chooses a workbook's sheet."""
    return parameter(None, "The file's sheet, by name or number.", source)


def headers_key(example: str, source: str = "") -> Any:
    """Define the key that names a file's columns."""
    meaning = f"The file's columns, by header or number, as in {{ {example} }}."
    return parameter(None, meaning, source)


def missing_key(source: str = "") -> Any:
    """Define the key that lists a file's codes for no value."""
    return parameter(None, "The file's own codes for a missing value.", source)


class HowToRead(NamedTuple):
    """This holds those keys' values, in a form by which a cache can know them."""

    sheet: str | None
    headers: tuple[tuple[str, str], ...]
    missing: tuple[str, ...]

    @classmethod
    def of(
        cls, sheet: str | None, headers: dict[str, str] | None, missing: list[str] | None
    ) -> "HowToRead":
        """Take the values as a scenario holds them."""
        return cls(sheet, tuple((headers or {}).items()), tuple(missing or ()))

    def reading(self) -> "Reading":
        """Give them as the readers take them."""
        from abm.files.tables.reading import Reading

        return Reading(self.sheet, columns=dict(self.headers), missing=self.missing)
