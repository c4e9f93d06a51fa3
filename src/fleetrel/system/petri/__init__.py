"""Stochastic Petri nets: read, explored, and solved exactly or by simulation.

`solution.SolvedNet` is the way in. It reads a `net` (`reader`) and lists its markings (`reachability`). A net
whose timed transitions are all exponential is a Markov chain (`markov`, `first_passage`, `steady_state`).
Any other is simulated (`simulation`, `histories`, `simulated_law`).
"""
