"""Each part sets up its installations, has them measured, and prints rows."""
