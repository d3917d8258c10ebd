"""Cross-checks: one method, or someone's samples, against another."""
