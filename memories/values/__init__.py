"""Numbers, bools and data, as a memory over any other memory."""
