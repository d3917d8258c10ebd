"""The public faces of the analytic layer: `derive`, `integrate` and their like."""
