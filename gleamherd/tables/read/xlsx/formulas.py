"""Error cells, and formulas with no result, which calamine would read as empty or as 0."""

import re
from enum import Enum, auto
from xml.etree.ElementTree import Element

from gleamherd.tables.read.cells import NO_RESULT

_ERROR_TYPE = re.compile(rb"t=[\"']e[\"'](?=[^<>]*>)")
_TYPE = re.compile(rb"\st=[\"'](\w*)[\"']")
_FORMULA_START = re.compile(rb"<(?:\w+:)?f[\s>/]")
_FORMULA = rb"<(?:\w+:)?f(?P<formula>(?:\s[^<>]*)?)(?:/>|(?<!/)>[^<]*</(?:\w+:)?f>)\s*"
_VALUE = rb"<(?:\w+:)?v(?:\s[^<>]*)?(?:/>|(?<!/)>\s*(?P<zero>0(?:\.0*)?)?\s*</(?:\w+:)?v>)"
_DOUBTFUL_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*)?)(?<!/)>\s*"
    + _FORMULA
    + rb"(?P<value>%b)?\s*</(?:\w+:)?c>" % _VALUE
)
_YES, _NO = ("1", "true"), ("0", "false")


class Calculation(Enum):
    """What a workbook says of the results that it has stored for its formulas."""

    DONE = auto()
    #: Excel worked them out, but perhaps before the last change.
    STALE = auto()
    #: A program such as XlsxWriter left them to Excel, and stored 0 for those it was not told.
    NOT_DONE = auto()


def calculation_of(book: Element, has_chain: bool) -> Calculation:
    """From `workbook.xml`. `has_chain` if the file has the order in which Excel calculated."""
    found = book.find("{*}calcPr")
    says = {} if found is None else found.attrib
    if says.get("fullCalcOnLoad") in _YES:
        return Calculation.NOT_DONE
    by_hand = says.get("calcMode") == "manual" and says.get("calcOnSave") in _NO
    if by_hand or says.get("calcCompleted") in _NO:
        return Calculation.STALE if has_chain else Calculation.NOT_DONE
    return Calculation.DONE


def has_formulas(block: bytes) -> bool:
    """Whether a piece of a sheet's XML has any."""
    return (b"<f" in block or b":f" in block) and bool(_FORMULA_START.search(block))


def has_errors(block: bytes) -> bool:
    """Whether it has cells such as #N/A."""
    return bool(_ERROR_TYPE.search(block))


def without_result(block: bytes, calculation: Calculation) -> list[bytes]:
    """The attributes of each formula that has no result."""
    cells = _DOUBTFUL_CELL.finditer(block)
    return [cell["formula"] for cell in cells if _lacks_result(cell, calculation)]


def with_faults_as_text(block: bytes, calculation: Calculation) -> bytes:
    """An error as it is spelt, and `NO_RESULT` for a formula that has none."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        if not _lacks_result(cell, calculation):
            return cell[0]
        prefix, attributes = cell["prefix"], _TYPE.sub(b"", cell["attributes"])
        value = b"<%bv>%b</%bv>" % (prefix, NO_RESULT.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    if has_formulas(block):
        block = _DOUBTFUL_CELL.sub(as_text, block)
    return _ERROR_TYPE.sub(b't="str"', block)


def _lacks_result(cell: re.Match[bytes], calculation: Calculation) -> bool:
    stated = _TYPE.search(cell["attributes"])
    is_empty_text = cell["value"] and stated and stated[1] == b"str"
    return calculation is Calculation.NOT_DONE or not (cell["zero"] or is_empty_text)
