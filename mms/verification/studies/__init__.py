"""The loop that joins the four jobs: plan, run, measure, judge."""
