"""From measured errors and a claim to a finding, by pure functions of plain numbers."""
