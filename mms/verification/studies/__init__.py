"""The loops that join the four jobs: plan, run, measure, judge."""
