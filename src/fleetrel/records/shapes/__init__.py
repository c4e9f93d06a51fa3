"""The shapes that records come in, each with its rules and its way to lives."""
