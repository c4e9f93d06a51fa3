"""What a new project starts from: the empty template, and the demo with its simulated records."""
