"""LaTeX, and the notation of papers, rewritten as plain text for the parser."""
