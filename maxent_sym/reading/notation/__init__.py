"""The notations of our own files: versioned TOML, and arithmetic as text."""
