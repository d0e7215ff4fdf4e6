"""The macro processor: from the files that the user wrote to one text without macros."""
