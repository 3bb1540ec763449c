"""`lint-imports` finds circles between siblings. This also finds one through an `__init__.py`."""

from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph("gleamherd", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # Its error names the circle.
    assert order.index("gleamherd.errors") < order.index("gleamherd.cli.command")
