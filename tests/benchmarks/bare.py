"""The baseline for submissions: a FastAPI route that commits one row, as durably as the store does."""

import sys
import threading
from contextlib import nullcontext

import uvicorn
from fastapi import FastAPI, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import LargeBinary, column, table

from ledger.store import Store
from pool.daemon.listening import listen_on, url_of


def main(url):
    app, insert = FastAPI(), table("bare", column("body", LargeBinary)).insert()
    with Store.open(url) as store:
        engine = store._database.engine
        with engine.begin() as connection:
            connection.exec_driver_sql("CREATE TABLE bare (body bytea)")

        def commit(body):
            # Threads that queue on a lock are much faster than threads that poll SQLite's.
            with turn, engine.begin() as connection:
                connection.execute(insert, {"body": body})

        @app.post("/v1/messages")
        async def post(request: Request):
            await run_in_threadpool(commit, await request.body())
            return {}

        @app.get("/healthz")
        async def health():
            return {}

        turn = threading.Lock() if url.startswith("sqlite") else nullcontext()
        listener = listen_on("127.0.0.1:0")
        print(url_of(listener), flush=True)
        uvicorn.Server(uvicorn.Config(app, log_level="error")).run([listener])


if __name__ == "__main__":
    main(sys.argv[1])
