"""Print pip constraints that hold each dependency to the oldest series that is allowed."""

import re
import tomllib
from pathlib import Path


def floors() -> list[str]:
    """Of what users install. Any patch of the series will do, as a first one may be withdrawn."""
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    extras = project["optional-dependencies"]
    wanted = [each for name in extras.keys() - {"all", "dev"} for each in extras[name]]
    constraints = []
    for requirement in sorted(project["dependencies"] + wanted):
        found = re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)
        if found is None:
            raise SystemExit(f"{requirement} must have the form name>=version.")
        name, version = found.groups()
        constraints.append(f"{name}=={version if '.' in version else version + '.0'}.*")
    return constraints


if __name__ == "__main__":
    print(*floors(), sep="\n")
