"""Manufacturing the solutions too: probes that change one thing at a time, and their suspects."""
