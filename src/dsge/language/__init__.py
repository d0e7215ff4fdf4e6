"""Text to syntax tree, and the settings file. Only `parser` imports lark."""
