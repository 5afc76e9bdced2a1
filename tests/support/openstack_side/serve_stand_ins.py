"""serve_stand_ins.py PORT IMAGES: a Glance with these boot sectors, and a Neutron with nothing.

IMAGES is a JSON object that has each image's code, in hexadecimal, under its ID.
"""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

# SeaBIOS boots from no smaller disk.
SIZE = 1 << 20
DISKS = {image: (bytes.fromhex(code).ljust(510, b"\0") + b"\x55\xaa").ljust(SIZE, b"\0")
         for image, code in json.loads(sys.argv[2]).items()}
FIELDS = {"name": "boot-sector", "owner": "tests", "status": "active", "visibility": "public",
          "container_format": "bare", "disk_format": "raw", "size": SIZE, "checksum": None,
          "min_disk": 0, "min_ram": 0, "tags": [],
          **dict.fromkeys(("created_at", "updated_at"), "2020-02-02T00:00:00Z")}
SCHEMA = {"name": "image", "additionalProperties": {"type": "string"},
          "properties": dict.fromkeys(("id", *FIELDS), {})}


def content(path):
    match path.strip("/").split("/"):
        case [""]:
            link = {"rel": "self", "href": "/v2/"}
            return {"versions": [{"id": "v2.0", "status": "CURRENT", "links": [link]}]}
        case ["v2", "schemas", "image"]:
            return SCHEMA
        case ["v2", "images", image, "file"]:
            return DISKS.get(image)
        case ["v2", "images", image] if image in DISKS:
            return {"id": image, "hw_video_model": "none", **FIELDS}
        case ["v2.0", collection]:
            return {collection.replace("-", "_"): []}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        found = content(urlsplit(self.path).path)
        if found is None:
            return self.send_error(404)
        is_disk = isinstance(found, bytes)
        body = found if is_disk else json.dumps(found).encode()
        self.send_response(200)
        self.send_header("Content-Type", f"application/{'octet-stream' if is_disk else 'json'}")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
