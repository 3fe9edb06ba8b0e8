site_name: soil-ldas
site_description: Soil moisture from a land model and satellite observations
use_directory_urls: false   # so that site/index.html opens without a server
exclude_docs: hooks/

theme:
  name: material
  font: false
  palette: {primary: brown, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.tabs, toc.integrate]
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/hooks/equations.py
  - docs/hooks/notebooks.py
  - docs/hooks/reference.py

markdown_extensions:
  - attr_list
  - def_list
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks/docstrings.py]
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: {warnings: false, returns_multiple_items: false, returns_named_value: false}
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            line_length: 100
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-station.md
      - tutorials/python-core.md
      - tutorials/osse.md
      - tutorials/open-loop.md
      - tutorials/collocation.md
  - How-to guides:
      - how-to/init.md
      - how-to/configuration.md
      - how-to/observations.md
      - how-to/probes.md
      - how-to/report.md
      - how-to/output.md
      - how-to/running.md
      - how-to/calibration.md
      - how-to/osse.md
      - how-to/studies.md
      - how-to/python.md
      - how-to/extending.md
      - upgrading.md
  - Input data:
      - sources/tables.md
      - sources/weather.md
      - sources/downloads.md
      - sources/reanalyses.md
      - sources/rain-correction.md
      - sources/smap.md
      - sources/ismn.md
      - sources/stations.md
      - sources/maps.md
  - Method:
      - method/land.md
      - method/rtm.md
      - method/assimilation.md
      - errors.md
      - method/diagnostics.md
      - Validation:
          - validation/metrics.md
          - validation/pairwise.md
          - validation/collocation.md
          - validation/bayes.md
          - validation/core-sites.md
          - validation/decomposition.md
  - Results:
      - skill.md
      - sensitivity.md
      - performance.md
      - data.md
  - Reference:
      - reference/commands.md
      - reference/configuration.md
      - reference/examples.md
      - reference/variables.md
      - Python:
          - reference/api.md
          - reference/api-results.md
          - reference/api-validation.md
          - reference/api-bayes.md
          - reference/api-forcing.md
          - reference/api-rtm.md
          - reference/api-enkf.md
      - glossary.md
      - bibliography.md
