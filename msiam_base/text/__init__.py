"""What every language shares: reading a source, pointing into it, and writing a file."""
