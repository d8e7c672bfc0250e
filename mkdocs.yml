site_name: partmig
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the network.
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Tutorial:
      - Install: index.md
      - A first herd: tutorial.md
      - In the browser: dashboard.md
  - How to:
      - Describe your own species: lifecycle.md
      - Start from a preset: presets.md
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
      - Data files: files.md
      - Validation: validation.md
      - Limits: limits.md
      - Performance: performance.md
      - Other tools: comparison.md
      - Architecture: architecture.md
      - The engine: engine.md
  - Generated reference:
      - Scenario keys: scenarios.md
      - What models and commands give: outputs.md
      - Benchmarks: benchmarks.md
      - Forecasts of real herds: forecasts.md
      - Errors that validation catches: planted_errors.md
