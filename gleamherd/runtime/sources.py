"""A digest of the package's code, which tells two copies apart even if their version is one."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def digest_of(package: Path) -> str:
    """Of every module's name and text, the same on any system. Empty if there are no sources."""
    modules = {path.relative_to(package).with_suffix("").parts for path in package.rglob("*.py")}
    digest = hashlib.sha256()
    for parts in sorted(modules):
        if all(map(str.isidentifier, parts)):  # Not an editor's backup.
            text = package.joinpath(*parts).with_suffix(".py").read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{parts}{len(text)}".encode() + text)
    return digest.hexdigest() if modules else ""


#: Of the code that this process runs, even if the package is upgraded meanwhile.
DIGEST = digest_of(PACKAGE)
