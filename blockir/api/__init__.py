"""What users call: `compile`, `load`, `compare`, `Encoding`, and their reports and plots."""
