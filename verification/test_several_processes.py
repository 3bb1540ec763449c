"""The manual's script for `multiprocessing`, which must be a program of its own."""

import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "pipeline.md"


def test_the_script_with_spawn_runs(cli):
    for country in "Kenya", "Mali":
        cli("example", "herds", "--out", country)
    (script,) = re.findall(r"^```py\n(.*?)^```$", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("shape: (12, ") == 2
