"""Files: models, tables, culture and problem files, saved results and the cache."""
