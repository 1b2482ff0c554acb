site_name: ccl
theme:
  name: readthedocs
extra_css: [tables.css]
nav:
  - index.md
  - Generate weather: [generate.md, catchments.md, generator.md]
  - The paper's models: [tutorial.md, models.md]
  - Fill and forecast: [gaps.md]
  - Look up:
      - formats.md
      - gauges.md
      - command-line.md
      - figures.md
      - reference.md
      - results.md
      - performance.md
      - migrating.md
      - architecture.md
validation:
  anchors: warn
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
