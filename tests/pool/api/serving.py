import threading
from contextlib import contextmanager

from pool.daemon import serving
from pool.daemon.app import create_app
from pool.daemon.listening import listen_on, url_of


@contextmanager
def served(pool, tls=None, limiter=None):
    """The daemon's own server on a free port of loopback, in a thread. Gives its URL."""
    server = serving.server_for(create_app(pool.coordinator, limiter), tls)
    with listen_on("127.0.0.1:0") as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield url_of(listener, tls)
        finally:
            server.should_exit = True
            thread.join()
