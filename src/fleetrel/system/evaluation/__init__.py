"""A system's figures: reliability, mean life, availability and importance."""
