"""The deflations told step by step, for the pages. Nothing here affects a result."""
