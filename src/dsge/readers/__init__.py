"""Text to records: a reader for each model language, and one for the settings file."""
