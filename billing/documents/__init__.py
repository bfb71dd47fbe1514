"""Bills and notices as PDF."""
