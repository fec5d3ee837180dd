"""Notice, without truth, that the site file or the data are wrong.

It sees only what goes into a filter and what comes out, so it holds for any filter.
"""
