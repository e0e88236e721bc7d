"""From an owner's own files (IFC, COBie, GeoJSON, asset registers) to a scenario."""
