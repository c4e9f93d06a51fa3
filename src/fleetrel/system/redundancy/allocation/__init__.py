"""The redundancy allocation problem: how many active copies of which type to add to each part.

A *design* is one choice of copies for a leaf or a module, and a *plan* is a design of the whole system.
One design *dominates* another if it is at least as reliable and uses no more of any resource. The designs
that are not dominated form a *Pareto set*.

`plans` is the entry point, and `candidates` states the problem in whole numbers. `solver` takes each leaf's
Pareto set (`leaf_designs`) and combines them up the structure (`pareto_sets`). Where that is too much work,
`local_search` finds a good plan, and `branch_and_bound` improves it and bounds its distance from the best.
"""
