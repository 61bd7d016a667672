"""Tables as scientists save them: a file becomes a Sheet of text cells, and cells become years and numbers."""
