"""What a solve, an evaluation or an analysis gives back, and its JSON form."""
