"""`make bench`: Revma against its baselines, side by side in one run."""
