"""Fill a store with numbered leaves, check it, and go behind its back."""

import sqlite3
from contextlib import closing
from urllib.parse import unquote

import psycopg

from ledger import merkle
from ledger.store import Labels

SQL_ERRORS = (sqlite3.Error, psycopg.Error)


def run_sql(url, statement):
    """On a connection with none of the store's settings."""
    if url.startswith("sqlite"):
        connection = sqlite3.connect(unquote(url.removeprefix("sqlite:///")), isolation_level=None)
    else:
        connection = psycopg.connect(url, autocommit=True)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def leaves(store):
    with store.reading() as reader:
        check_tree(reader)
        return [int(row.leaf) for row in reader.rows()]


def labels(number):
    return Labels(f"author{number % 2}", str(number), f"kind{number % 3}", f"topic{number % 4}")


def append(store, numbers):
    for number in numbers:
        with store.writing() as writer:
            writer.append(b"%d" % number, labels(number))


def check_tree(reader):
    size, frontier = reader.size(), merkle.Frontier()
    root = reader.root(size)
    for row in reader.rows():
        digest = merkle.leaf_hash(row.leaf)
        frontier.append(digest)
        merkle.verify_inclusion(digest, row.index, size, reader.inclusion_proof(row.index, size), root)
        proof = reader.consistency_proof(frontier.size, size)
        merkle.verify_consistency(frontier.size, size, frontier.root(), root, proof)
    assert (frontier.size, frontier.root()) == (size, root)
