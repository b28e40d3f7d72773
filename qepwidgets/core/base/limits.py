"""Limits that the widgets and the servers must agree on."""

# The largest file that a page sends to its kernel. Larger ones are refused in the browser.
MAX_UPLOAD_BYTES = 50 * 2**20

# The largest websocket message that a server accepts: an upload and its envelope.
MAX_MESSAGE_BYTES = MAX_UPLOAD_BYTES + 14 * 2**20
