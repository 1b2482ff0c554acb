site_name: ccl
theme:
  name: readthedocs
nav:
  - index.md
  - tutorial.md
  - real-rain.md
  - weather.md
  - models.md
  - logistic.md
  - gaps.md
  - covariates.md
  - amounts.md
  - catchments.md
  - comparing.md
  - rivals.md
  - figures.md
  - formats.md
  - gauges.md
  - command-line.md
  - reference.md
  - results.md
  - performance.md
  - data.md
  - migrating.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [tools/live_docstrings.py]
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
