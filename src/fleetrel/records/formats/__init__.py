"""File formats: any of them becomes a table of text cells that know their lines."""
