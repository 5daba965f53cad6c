"""The Tune tab, where the user tries PDHG's parameters on one block of the run before applying them.

A block is the time steps that are solved together as one system. The test bench holds one block and solves it again
whenever a slider moves. The survey looks ahead over the whole run, to find whether the same values keep converging.
"""
