"""A model file: TOML, which is data and never runs code."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gleamherd.errors import InputError
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.opening import open_text

FORMAT_VERSION = 1
#: The keys that are for calibration. The model itself passes them over.
CALIBRATION_KEYS = "priors", "metrics", "targets", "observations", "calibration"
_MAX_MIB = 4
_HINTS = {
    r"[\xa0\u2000-\u200b\u202f\u3000]": "The line has a special space. Type its spaces again.",
    r"[“”‘’]": 'Write plain quotes ("), not curly ones.',
    r'"[^"]*\\': "In a path, write / for \\, or use single quotes.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
}


@dataclass(frozen=True)
class ModelFile:
    """Its name for messages, its folder, and what it says."""

    name: str
    folder: Path
    content: dict[str, Any]

    def path(self, key: str, given: Any) -> Path:
        """A file that the model names, which is looked for from the model's own folder."""
        if not isinstance(given, str) or "\0" in given:
            raise InputError(f"{key} is {given!r:.80}, but must be a file's name.")
        return self.folder / Path(given.replace("\\", "/")).expanduser()


def read_model_file(path: Path, options: ReadOptions | None = None) -> ModelFile:
    """Read a model file in any encoding and with any line ends."""
    file = open_text(path, ReadOptions(encoding=(options or ReadOptions()).encoding), "a model")
    lines = file.lines("a model", _MAX_MIB)
    try:
        content = tomllib.loads("\n".join(lines) + "\n")
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(at[1]), len(lines)) - 1][:1000] if at else ""
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        finding = " ".join([f"this is not TOML: {error}.", *hints])
        raise file_error(file.name, "must be TOML", finding) from None
    version = content.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        finding = f"format_version is {version}, and this gleamherd reads {FORMAT_VERSION}."
        raise file_error(file.name, "must have a known format", finding)
    return ModelFile(file.name, path.expanduser().parent, content)
