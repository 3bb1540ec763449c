"""``python -m gleamherd``."""

from gleamherd.cli.main import main

main()
