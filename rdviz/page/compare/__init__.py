"""The Compare tab, which sets methods against each other and reproduces the paper's experiments.

An entry is one method with its own step and parameters. A contest is either a race, in which each entry covers the
same span of time once, or a work-precision study, in which each entry is run at several steps or accuracies.
"""
