"""The exact geometry of a rational polytope: its hull, its facets and its vertex cones."""
