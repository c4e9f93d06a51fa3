"""Record files to the one table of lives: readers, shapes, rules and the gate."""
