site_name: fepost
site_description: Fatigue life from finite-element stress and strain histories
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
extra_css: [tables.css]
nav:
  - index.md
  - tutorial.md
  - Using it:
      - solvers.md
      - reading.md
      - materials.md
      - loading.md
      - notch.md
      - pictures.md
      - screening.md
      - report.md
      - large-models.md
      - examples.md
  - Criteria:
      - choosing.md
      - criteria/common.md
      - criteria/uniaxial.md
      - criteria/swt.md
      - criteria/shear.md
      - criteria/stratification.md
      - criteria/energy.md
      - criteria/defect.md
      - criteria/two-stage.md
      - criteria/limits.md
  - Reference:
      - command-line.md
      - job-file.md
      - results.md
      - api.md
      - plugins.md
  - Evidence:
      - validation.md
      - performance.md
      - limits.md
  - architecture.md
