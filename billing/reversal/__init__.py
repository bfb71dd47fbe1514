"""Takes back a run that was dated in the future, from the rows that it stored."""
