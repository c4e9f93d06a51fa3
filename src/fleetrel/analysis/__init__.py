"""Run the listed analyses on the table of lives, and gather their answers in one `Results`."""
