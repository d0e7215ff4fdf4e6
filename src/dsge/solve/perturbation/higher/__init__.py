"""Second and third order. Arrays have a first axis of draws until they become an `Expansion`."""
