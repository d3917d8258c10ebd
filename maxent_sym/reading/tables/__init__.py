"""Users' tables, as people and spreadsheets write them. Nothing here knows of a model."""
