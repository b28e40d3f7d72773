"""What the whole package shares: arrays, errors, text, frozen results and argument checks."""
