"""Reading a history of purchases or of sales into arrays. `fitting` estimates parameters from them."""
