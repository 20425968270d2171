"""How much one request may ask for, and how many a worker takes at once."""

THREADS = 4
#: Longer than a router keeps an idle connection (Heroku's 90), or it would reuse one as we close it.
KEEP_ALIVE_SECONDS = 95
#: For each address and worker. Past that, a worker judges one new key in each pause.
WRONG_KEYS_A_MINUTE = 20
GUESS_PAUSE_SECONDS = 0.1
MAX_BODY_BYTES = 16 << 20
MAX_BATCH_ROWS = 10_000
MAX_REQUEST_LINE_BYTES = 64 << 10
#: How long a write waits for another, such as a bulk ingest, before it gives 503.
WRITE_WAIT_SECONDS = 20
MAX_WAITING_WRITES = 250
