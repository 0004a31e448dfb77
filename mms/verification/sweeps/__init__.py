"""Many cases, in this process or in others."""
