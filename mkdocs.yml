site_name: reconf-gym
site_description: A Gymnasium environment for scheduling transfers in reconfigurable networks
site_dir: build/site
theme: readthedocs
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            show_source: false
            show_root_heading: true
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_"]
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
nav:
  - index.md
  - tutorial.md
  - environments.md
  - circuits.md
  - stages.md
  - traffic.md
  - trace-files.md
  - toolkit.md
  - training.md
  - libraries.md
  - agents.md
  - benchmarking.md
  - suite.md
  - leaderboard.md
  - rendering.md
  - theory.md
  - performance.md
  - architecture.md
  - reference.md
