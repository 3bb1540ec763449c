site_name: gleamherd
theme:
  name: mkdocs
  highlightjs: false # It would be fetched from the network.
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_source: false
            show_root_toc_entry: false
            docstring_options:
              warn_missing_types: false
nav:
  - Start:
      - index.md
      - tutorial.md
      - steps.md
      - methods.md
      - glossary.md
  - Tasks:
      - build.md
      - survey.md
      - production.md
      - feed.md
      - seasons.md
      - calibration.md
      - statistics.md
      - forecasts.md
      - growth.md
      - scenarios.md
      - limits.md
      - risk.md
      - doubt.md
      - programmes.md
      - report.md
      - ages.md
      - files.md
      - parts.md
  - Programming:
      - python.md
      - from-r.md
      - pipeline.md
      - testing.md
      - cluster.md
  - More models:
      - matrix.md
      - culling.md
      - landscapes.md
      - ensembles.md
  - Reference:
      - columns.md
      - file-rules.md
      - model.md
      - equations.md
      - sampling.md
      - matrix-rules.md
      - culling-rules.md
      - landscape-rules.md
      - api.md
      - agreement.md
      - benchmarks.md
      - upgrading.md
      - architecture.md
