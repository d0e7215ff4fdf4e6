"""The commands of a .mod file. `table` says which handler runs each one, and `running` calls them in order."""
