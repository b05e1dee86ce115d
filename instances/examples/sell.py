"""Sell units from any number of processes. The decision, the snapshot and the log share one SQLite transaction."""

import sqlite3

import verifier


def connect(path: str, fresh: verifier.Allocator) -> sqlite3.Connection:
    """`fresh` is kept only if the database has no allocator yet."""
    database = sqlite3.connect(path, timeout=60, isolation_level=None)
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.execute("CREATE TABLE IF NOT EXISTS allocator (id INTEGER PRIMARY KEY, snapshot TEXT)")
        database.execute("CREATE TABLE IF NOT EXISTS log (request TEXT UNIQUE, value REAL, labels TEXT, accepted INT)")
        database.execute("INSERT OR IGNORE INTO allocator VALUES (1, ?)", [fresh.snapshot()])
    return database


def sell(database: sqlite3.Connection, request: str, value: float, labels: str) -> bool:
    """A request that is sent again, as after a crash, gets its first answer."""
    with database:  # commits, or on an exception rolls back
        database.execute("BEGIN IMMEDIATE")  # one writer at a time
        if answered := database.execute("SELECT accepted FROM log WHERE request = ?", [request]).fetchone():
            return bool(answered[0])
        allocator = verifier.Allocator.restore(database.execute("SELECT snapshot FROM allocator").fetchone()[0])
        accepted = allocator.decide(value, labels)
        database.execute("UPDATE allocator SET snapshot = ?", [allocator.snapshot()])
        database.execute("INSERT INTO log VALUES (?, ?, ?, ?)", [request, value, labels, accepted])
    return accepted
