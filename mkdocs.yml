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
  - Start: index.md
  - Herds:
      - build.md
      - files.md
      - model.md
      - ages.md
      - from-r.md
      - python.md
      - pipeline.md
      - testing.md
      - growth.md
      - production.md
      - scenarios.md
      - risk.md
      - programmes.md
      - cluster.md
  - More models:
      - matrix.md
      - culling.md
      - landscapes.md
      - calibration.md
  - Figures: report.md
  - Reference:
      - columns.md
      - api.md
      - agreement.md
      - benchmarks.md
      - upgrading.md
      - architecture.md
