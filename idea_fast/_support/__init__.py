"""What every layer needs: checks, messages, safe files, text, and reading by name."""
