"""The one decomposition of (M, K), and the one test of which modes a damper couples to."""
