"""Telling a text file's encoding from its bytes."""

import codecs
import re
from collections.abc import Iterable

from gleamherd.errors import printable, warn
from gleamherd.tables.problems import file_error

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = "cp1252", "cp1250", "cp1251", "cp1253", "cp1256", "mac-roman", "gbk", "cp932", "cp949"
# A word with a byte outside ASCII. The lookbehind keeps the search linear.
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_WESTERN_SIGNS = re.compile("[\xa0°µ²³€£§«»–—\u2018’“”…×±½ºª]")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 show."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    sample = start[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        zeros, others = sample[offset::2].count(0), sample[1 - offset :: 2].count(0)
        if zeros > len(sample) / 4 and others < zeros / 10:
            return encoding
    return None


def unmarked_encoding(name: str, blocks: Iterable[tuple[int, bytes]]) -> str:
    """UTF-8 if all is valid as such. Windows-1252, with a warning, if all reads well in it.

    No other code page can be told from its bytes, so the user is shown the readings.

    Args:
        name: The file, for messages.
        blocks: All its lines in blocks, each with the number of its first line.
    """
    legacy: tuple[int, bytes] | None = None
    has_utf8 = False
    for line, block in blocks:
        if block.isascii():
            continue
        try:
            block.decode()
            has_utf8 = True
        except UnicodeDecodeError as error:
            legacy = legacy or _word_at(block, line, error.start)
            for word in dict.fromkeys(_FOREIGN_WORD.findall(block)):
                has_utf8 |= word.decode(errors="ignore").encode() == word and _is_latin(word)
                if not has_utf8 and not _is_western(word):
                    raise _unknown(name, *_word_at(block, line, block.find(word))) from None
        if legacy and has_utf8:
            finding = (
                f"{printable(legacy[1].decode(errors='replace'))} is not UTF-8, though other text "
                "in the file is. Type it again, or name the file's encoding with --encoding."
            )
            raise file_error(name, "must have one encoding", finding, line=legacy[0])
    if legacy is None:
        return "utf-8"
    warn(
        f"{name} is not UTF-8 and was read as Windows-1252, so that line {legacy[0]} has "
        f'"{legacy[1].decode("cp1252")}". If that is wrong, name the encoding with --encoding.'
    )
    return "cp1252"


def _is_latin(word: bytes) -> bool:
    """Two bytes of another code page can be UTF-8 by chance, but seldom beside a Latin letter."""
    return bool(_UTF8_LETTER.search(word) and re.search(rb"[A-Za-z]", word))


def _is_western(word: bytes) -> bool:
    """Whether it reads in Windows-1252 as Latin words with an accent here and there."""
    try:
        text = word.decode("cp1252")
    except UnicodeDecodeError:
        return False
    if re.search("[A-Za-z][°µ²³€£§±½ºª][A-Za-z]", text):
        return False
    for part in _WESTERN_SIGNS.split(text):
        accents = re.findall(r"[^A-Za-z]+", part)
        if any(len(run) > 2 or not run.isalpha() for run in accents):
            return False
        # Other code pages' letters turn into capitals in mid-word, or into the rare Š and Ž.
        if re.search("[a-z][À-Þ]|[ŠŽžšŸƒˆ]", part) or (accents == [part] and len(part) > 1):
            return False
    return True


def _word_at(block: bytes, first_line: int, position: int) -> tuple[int, bytes]:
    line = first_line + len(re.findall(rb"\r\n?|\n", block[:position]))
    before = re.split(rb'[,;\t|"\r\n]', block[max(0, position - 20) : position])[-1]
    after = re.split(rb'[,;\t|"\r\n]', block[position : position + 40])[0]
    return line, before + after


def _unknown(name: str, line: int, text: bytes) -> Exception:
    readings = []
    for code_page in _CODE_PAGES:
        try:
            readings.append(f'{code_page} reads "{text.decode(code_page)}"')
        except UnicodeDecodeError:
            continue
    finding = (
        "the text is not UTF-8, and its code page is unclear: "
        f"{'; '.join(readings) or 'no common one fits'}. "
        "Name the encoding with --encoding, or save the file as UTF-8."
    )
    return file_error(name, "must have a known encoding", finding, line=line)
