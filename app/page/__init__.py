"""The page that `sourceplan serve` opens. Every figure on it comes from a public function."""
