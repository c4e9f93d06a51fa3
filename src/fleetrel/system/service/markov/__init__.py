"""A plant whose times are all exponential, solved exactly as a Markov chain."""
