"""When to fit a mixture, a bathtub or competing modes to a group, and what such a law says of it."""
