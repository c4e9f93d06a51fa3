"""Life-data analysis: laws, their fits and bounds, estimates that assume no law, and tests of fit.

`analysis.analyse_lives` puts it all together. A group is the lives of one fleet and component.
"""
