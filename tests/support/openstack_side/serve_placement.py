"""Serves Placement on loopback, with an SQLite database in a folder, and prints the port."""

import os
import sys
from pathlib import Path
from wsgiref.simple_server import make_server

from placement import wsgi

folder = Path(sys.argv.pop())
(folder / "placement.conf").write_text(f"""
[DEFAULT]
log_file = {folder}/placement.log
[api]
auth_strategy = noauth2
[placement_database]
connection = sqlite:///{folder}/placement.db
sync_on_startup = true
""")
os.environ["OS_PLACEMENT_CONFIG_DIR"] = str(folder)
server = make_server("127.0.0.1", 0, wsgi.init_application())
print(server.server_port, flush=True)
server.serve_forever()
