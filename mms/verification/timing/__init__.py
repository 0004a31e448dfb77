"""The clock. It can end a verification early, and has no say in which runs are made."""
