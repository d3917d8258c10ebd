"""The exact layer: rational arithmetic and certified digits. It never imports `numeric`."""
