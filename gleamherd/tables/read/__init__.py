"""The one reader: any file or frame, as people really save it, to typed rows."""
