"""The command line: it parses arguments, and prints results as terminal text or JSON."""
