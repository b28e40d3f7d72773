"""The lowest undamped modes of sparse M and K: finding them, counting them, and which are rigid."""
