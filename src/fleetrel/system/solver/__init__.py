"""Exact solution of a system's logic: reliability, Birnbaum importance and minimal cut sets.

A system is stated as gates over independent events (`logic`, `networks`). It is simplified
(`simplification`) and split into independent modules (`decomposition`), which are evaluated as a tree
(`module_tree`).

A module that is not a plain series or parallel is held as a binary decision diagram (`bdd`), built by
`frontier` for a network and by `shared_events` where gates share inputs. Reliability never waits for the
search in `cut_sets`.
"""
