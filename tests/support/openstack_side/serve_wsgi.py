"""serve_wsgi.py SERVICE PORT: serves Keystone or Placement on loopback, from this folder."""

import os
import sys
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIServer, make_server


class Server(ThreadingMixIn, WSGIServer):
    request_queue_size = 64


port, service = int(sys.argv.pop()), sys.argv.pop()
os.environ[f"OS_{service.upper()}_CONFIG_DIR"] = os.getcwd()
if service == "keystone":
    from keystone.server.wsgi import initialize_public_application as make_application
else:
    from placement.wsgi import init_application as make_application
make_server("127.0.0.1", port, make_application(), Server).serve_forever()
