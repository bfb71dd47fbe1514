"""What staff and scheduled jobs can do. A service does all of its work or, raising `Refused`, none."""
