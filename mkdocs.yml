site_name: partmig
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the network.
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start:
      - Install: index.md
      - Tutorial: tutorial.md
      - The dashboard: dashboard.md
  - How to:
      - Describe your own species: lifecycle.md
      - Start from elk, seabirds or trout: presets.md
      - Add individual differences: differences.md
      - Add mass, infection, predators and genes: states.md
      - Ask why they migrate: evolution.md
      - Set a quota: quota.md
      - Fit collars, ratios and treatments: records.md
      - Judge viability: viability.md
      - "Field data: marked animals": marked.md
      - "Field data: counts, tracks and habitat": field.md
      - "Big studies: sweeps": experiments.md
      - "Big studies: sensitivity, calibration and harvest": analyses.md
      - Add your own Python: extending.md
  - The papers' models:
      - Ideal-free migration: ricker.md
      - Shags: shag.md
      - Moose: moose.md
      - Winter ticks: ticks.md
      - Bull moose on Vega: vega.md
      - Moose in Utah: utah.md
      - Their weather: weather.md
      - The papers reproduced: reproduce.md
      - Six studies: studies.md
  - Reference:
      - Glossary: glossary.md
      - Commands and results: commands.md
      - Scenario keys: scenarios.md
      - Data files: files.md
      - Validation: validation.md
      - Limits: limits.md
      - Other simulators: comparison.md
  - Internals:
      - Architecture: architecture.md
      - The engine: engine.md
      - Performance: performance.md
