"""Tariffs as TOML: docs/tariff-files.md has the format."""
