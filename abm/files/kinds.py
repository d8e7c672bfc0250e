"""Tell what kind of file something is from its first bytes, and refuse those that hold no table."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Literal

from abm.errors import InputError

_BYTES_SAMPLED = 512
_EXPORT = "export its table as CSV"
_SAMPLE_IT = "write its values at your places to a CSV file"
_UNPACK = "unpack it first"
_NO_TABLES = (
    (rb"II[*+]\0|MM\0[*+]", "a TIFF image or raster", _SAMPLE_IT),
    (rb"EHFA_HEADER_TAG", "an ERDAS raster", _SAMPLE_IT),
    (rb"(?i)ncols\s+\d+\s+nrows\s", "an ASCII raster", _SAMPLE_IT),
    (rb"CDF[\x01\x02\x05]|\x89HDF|\x0e\x03\x13\x01", "a NetCDF or HDF file", _SAMPLE_IT),
    (rb"(?s)GRIB...[\x01\x02]", "a GRIB file", _SAMPLE_IT),
    (rb"\0\0\x27\x0a", "a shapefile", "export its table as CSV, with the coordinates as columns"),
    (
        rb"(?s)[\x03\x30\x83].[\x01-\x0c][\x01-\x1f]...\0",
        "a dBase file, as in a shapefile",
        _EXPORT,
    ),
    (rb"SQLite format 3\0", "a GeoPackage or an SQLite database", _EXPORT),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", _EXPORT),
    (rb"RD[XA][23]\n|X\n\0\0\0", "one of R's data files", _EXPORT),
    (rb"\$FL[23]@|<stata_dta>", "an SPSS or Stata file", _EXPORT),
    (rb"ARROW1\0", "a Feather file", "save it as Parquet or CSV"),
    (rb"\xd0\xcf\x11\xe0", "an old or a locked Excel file", "save it as .xlsx or .csv"),
    (rb"%PDF-", "a PDF document", "copy its table into a spreadsheet"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "give a table"),
    (rb"(?i)\s*<(!doctype )?html", "a web page", "download the data file itself"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "a compressed file", _UNPACK),
)
_ZIPPED = (
    (r"xl/workbook\.bin", "a binary Excel workbook", "save it as .xlsx or .csv"),
    (r"content\.xml", "an OpenDocument file", "save it as .xlsx or .csv"),
    (r"word/.*", "a Word document", "copy its table into a spreadsheet"),
    (r"(?i).*\.shp", "a zipped shapefile", _EXPORT),
    (r".*", "a zip archive", _UNPACK),
)


def kind_of(path: Path) -> Literal["text", "workbook", "parquet"]:
    """Say how a file is to be read. One that cannot be opened is left to the reader of text."""
    start = b""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(_BYTES_SAMPLED)
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    if start.startswith(b"PK\x03\x04"):
        _refuse_other_archives(path)
        return "workbook"
    for signature, kind, remedy in _NO_TABLES:
        if re.match(signature, start):
            if remedy == _UNPACK and path.suffix.lower() in (".rds", ".rda", ".rdata"):
                raise InputError(f"{path} is one of R's data files: {_EXPORT}")
            raise InputError(f"{path} is {kind}: {remedy}")
    return "text"


def _refuse_other_archives(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(f"{path} is damaged, or is not an Excel workbook") from None
    if any(re.fullmatch(r"xl/workbook.*\.xml", member) for member in members):
        return
    for pattern, kind, remedy in _ZIPPED:
        if any(re.fullmatch(pattern, member) for member in members):
            raise InputError(f"{path} is {kind}: {remedy}")
