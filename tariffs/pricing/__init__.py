"""What a period of supply costs: plain functions and frozen dataclasses, with no database and no clock."""
