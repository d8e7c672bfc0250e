"""The `partmig` command parses its arguments, calls a public function and prints the result."""
