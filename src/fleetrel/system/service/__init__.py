"""Systems as they are run: repair, crews, spares and inspections.

`evaluate` is the way in for `fleetrel system`, and `planning.advice` for `fleetrel recommend`. A `Plant` is
split into independent `pieces`. Each is solved by formula (`single_parts`), as a chain (`markov`) or by
`simulation`, and `long_run` and `from_new` put the pieces together again.
"""
