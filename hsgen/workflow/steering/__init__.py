"""Decides the stages of a run with targets. `policy.next_stage` is the way in.

Every decision is a function of the measurements and of modelled work, and of no clock. So a seed gives one
chain, whatever the threads, ranks and restarts.
"""
