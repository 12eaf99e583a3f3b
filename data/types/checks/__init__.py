"""What a case must satisfy across its cells and rows, and what is probably a slip."""
