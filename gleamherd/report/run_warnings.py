"""Which warnings stand at the top of a section, and in what words.

A folder has only their texts. So each pattern here fails on the safe side: a warning that is new,
or that has been reworded, stands at the top as it is.
"""

import re

from gleamherd.herd.plausibility import DOUBTS as HERD_DOUBTS
from gleamherd.report.content import Section
from gleamherd.report.words import STATUSES, capital, in_words
from gleamherd.stochastic.fits.status import DOUBTS as FIT_DOUBTS

#: The warnings that change no figure's meaning.
_HARMLESS = re.compile(
    r"cannot be written as \w+, and is left out\.$"
    r"|^Some results are left out: "
    r"|^The cluster has other versions of "
    r"|^threshold has no effect in compare\.$"
)
#: These come first, since only the first of many are shown in full.
_GRAVE = re.compile(r"(?i)do not (use|trust|rely)|another unit|failed|skipped|no results")
_TALLY = re.compile(
    r"^([\d,]+) (of [\d,]+ \w+) (is|are|ha(?:s|ve) the status) (\w+) \((.*?)\): (.*)"
)
# Without its underscore, a code in brackets may be the name of a herd.
_CODES = "|".join(code for code in (*STATUSES, *HERD_DOUBTS, *FIT_DOUBTS) if "_" in code)
_ASIDES = re.compile(rf" \((status \w+|{_CODES})\)|(?<=\.) [^.]*herds_lacking[^.]*\.$")
_METRIC = re.compile(r"\b(herd_size|offtake|births)(\.[FM][JSAN])?\.\d+\b")


def place_warnings(section: Section, of_run: list[str]) -> tuple[list[tuple[str, str]], list[str]]:
    """Those for the top, each as its first sentence and the rest; and those that stay below."""
    below = [text for text in of_run if _HARMLESS.search(text)]
    retold = [text for text in of_run for pattern in section.retold if re.search(pattern, text)]
    kept = [text for text in of_run if text not in below + retold]
    top = dict.fromkeys(map(_without_codes, [*kept, *section.warnings]))
    return [_parted(text) for text in sorted(top, key=lambda text: not _GRAVE.search(text))], below


def _without_codes(text: str) -> str:
    if found := _TALLY.match(text):
        count, of_all, verb, code, names, advice = found.groups()
        has = f"{'has' if count == '1' else 'have'} {STATUSES.get(code, code.replace('_', ' '))}"
        noun = {"is": "herd ", "are": "herds "}.get(verb, "")  # A bare "(3)" looks like a count.
        text = f"{count} {of_all} {has} ({noun}{names}). {capital(advice)}"
    return _METRIC.sub(lambda metric: f"the {in_words(metric[0])}", _ASIDES.sub("", text))


def _parted(text: str) -> tuple[str, str]:
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)
    return first, "".join(rest)
