site_name: foa_ros
site_description: Localize a robot team with many cheap sensors, in ROS 2.
use_directory_urls: false  # so that site/index.html opens from the disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the built site asks the network for nothing
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # read the source, and import nothing
            extensions: [scripts/api_reference.py]
            heading_level: 3
            show_root_toc_entry: false
            show_source: false
            show_labels: false
            filters: ["!^_"]
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            members_order: [__all__, source]

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/installation.md
      - how-to/own-site.md
      - how-to/webcams.md
      - how-to/drivers.md
      - how-to/nav2.md
      - how-to/network.md
      - how-to/gazebo.md
      - how-to/rviz.md
      - how-to/python.md
      - how-to/troubleshooting.md
  - Reference:
      - reference/commands.md
      - reference/launch.md
      - reference/nodes.md
      - reference/parameters.md
      - reference/scenario.md
      - reference/recording.md
      - reference/api.md
      - reference/glossary.md
      - reference/what-was-run.md
  - How it works:
      - reference/architecture.md
      - reference/estimation.md
      - reference/filter.md
      - reference/calibration.md
      - reference/allocation.md
      - reference/algorithms.md
      - reference/simulation.md
  - Results:
      - results/recordings.md
      - results/calibration.md
      - results/airtime.md
      - results/closed_loop.md
      - results/solvers.md
      - results/paper.md
      - results/nodes.md
      - results/speed.md
      - results/detector.md
      - results/gazebo.md
