"""OpenStack's control plane, from Debian's packages, on this machine's loopback."""

import json
import os
import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import ExitStack

from programs import TOP, unpacked

SIDE = TOP / "tests/support/openstack_side"
PYTHON = "/usr/bin/python3"
HERE, FROM_A_LAB = "127.0.0.1", "10.0.2.100"
# It only tells a hang from a slow machine.
PATIENCE_SECONDS = 600
# With a character that Nova's config has to escape.
PASSWORD = "only for$tests"
SPINS, HALTS = "5b1a0000-0000-4000-8000-000000000001", "5b1a0000-0000-4000-8000-000000000002"
BOOT_SECTORS = {SPINS: "ebfe", HALTS: "faf4"}
VERSIONS = {"compute": "compute 2.74", "placement": "placement 1.36"}
DATABASES = ("keystone", "placement", "nova_api", "nova", "nova_cell0")
PIPELINE = {
    "composite:osapi_compute": {"use": "call:nova.api.openstack.urlmap:urlmap_factory",
                                "/v2.1": "checked"},
    "pipeline:checked": {"pipeline": "request_id faults token context compute"},
    **{f"filter:{name}": {"paste.filter_factory": factory} for name, factory in {
        "request_id": "nova.api.compute_req_id:ComputeReqIdMiddleware.factory",
        "faults": "nova.api.openstack:FaultWrapper.factory",
        "token": "keystonemiddleware.auth_token:filter_factory",
        "context": "nova.api.auth:NovaKeystoneContext.factory"}.items()},
    "app:compute": {"paste.app_factory": "nova.api.openstack.compute:APIRouterV21.factory"},
}


def ini(sections):
    return "".join(f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in settings.items())
                   for name, settings in sections.items())


def free_ports(*names):
    with ExitStack() as stack:
        return {name: stack.enter_context(socket.create_server((HERE, 0))).getsockname()[1]
                for name in names}


def entry_point(module):
    return [PYTHON, "-c", f"import sys; from {module} import main; sys.exit(main())"]


class ControlPlane:
    """Its users are `nova`, an admin, and `tenant`, an ordinary member of another project."""

    def __init__(self, folder):
        self.folder = folder
        self.ports = free_ports("amqp", "identity", "placement", "compute", "stand_ins")
        self._root = unpacked("--with-dependencies", "python3-nova", "python3-placement",
                              "python3-keystone", "python3-openstackclient")
        self._environment = {
            "PATH": os.environ["PATH"], "HOME": str(folder), "LANG": "C.UTF-8",
            "PYTHONPATH": f"{self._root}/usr/lib/python3/dist-packages",
            "LD_LIBRARY_PATH": f"{self._root}/usr/lib/x86_64-linux-gnu"}
        self._servers = {}
        self._tokens = {}
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def url(self, service, address=HERE):
        path = {"identity": "/v3", "compute": "/v2.1"}.get(service, "")
        return f"http://{address}:{self.ports[service]}{path}"

    def account(self, address):
        return {"auth_type": "password", "auth_url": self.url("identity", address),
                "username": "nova", "password": PASSWORD.replace("$", "$$"),
                "project_name": "service", "user_domain_name": "Default",
                "project_domain_name": "Default", "region_name": "RegionOne"}

    def nova_config(self, address):
        """What all of Nova's services share. The catalog's internal addresses are the labs'."""
        account = {**self.account(address),
                   "valid_interfaces": "public" if address == HERE else "internal"}
        stand_in = {"endpoint_override": self.url("stand_ins", address)}
        return {
            "DEFAULT": {"transport_url": f"rabbit://guest:guest@{address}:{self.ports['amqp']}/",
                        "rpc_response_timeout": PATIENCE_SECONDS, "service_down_time": 7200,
                        "report_interval": 600, "allow_resize_to_same_host": True},
            "oslo_messaging_rabbit": {"heartbeat_timeout_threshold": 0},
            "placement": account, "neutron": {**account, **stand_in}, "glance": stand_in}

    def _database(self, name):
        return f"mysql+pymysql://root@localhost/{name}?unix_socket={self.folder}/sql"

    def _write_configs(self):
        tokens = {**self.account(HERE), "interface": "public",
                  "www_authenticate_uri": self.url("identity")}
        nova = self.nova_config(HERE)
        nova["DEFAULT"].update(
            host="controller", my_ip=HERE, state_path=self.folder, enabled_apis="osapi_compute",
            osapi_compute_listen=HERE, osapi_compute_listen_port=self.ports["compute"],
            osapi_compute_workers=1)
        files = {
            "keystone.conf": {
                "database": {"connection": self._database("keystone")},
                "identity": {"password_hash_rounds": 4}, "token": {"expiration": 86400},
                **{group: {"key_repository": self.folder / "keys"}
                   for group in ("fernet_tokens", "fernet_receipts", "credential")}},
            "placement.conf": {
                "placement_database": {"connection": self._database("placement"),
                                       "sync_on_startup": True},
                "keystone_authtoken": tokens},
            "nova.conf": {
                **nova, "keystone_authtoken": tokens, "conductor": {"workers": 1},
                "scheduler": {"workers": 1}, "oslo_concurrency": {"lock_path": self.folder},
                # The host with the most memory comes first, whatever has failed there before.
                "filter_scheduler": {"weight_classes": "nova.scheduler.weights.ram.RAMWeigher"},
                "wsgi": {"api_paste_config": self.folder / "api-paste.ini"},
                # Lets a tenant boot a flavor that has no disk size.
                "oslo_policy": {"policy_file": self.folder / "policy.yaml"},
                "api_database": {"connection": self._database("nova_api")},
                "database": {"connection": self._database("nova")}},
            "api-paste.ini": PIPELINE}
        for name, sections in files.items():
            (self.folder / name).write_text(ini(sections))
        (self.folder / "policy.yaml").write_text(
            '"os_compute_api:servers:create:zero_disk_flavor": "@"\n')

    def _serve(self, name, *command, **environment):
        with (self.folder / f"{name}.log").open("a") as log:
            self._servers[name] = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *map(str, command)], cwd=self.folder,
                env={**self._environment, **environment}, stdin=subprocess.DEVNULL, stdout=log,
                stderr=log)

    def stop(self, name):
        server = self._servers.pop(name)
        server.kill()
        server.wait()

    def close(self):
        for name in reversed(list(self._servers)):
            self.stop(name)

    def _run(self, *command, **environment):
        result = subprocess.run(command, cwd=self.folder, env={**self._environment, **environment},
                                capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        assert result.returncode == 0, result.stdout[-4000:] + result.stderr[-4000:]
        return result.stdout.strip()

    def wait_until(self, condition):
        """Returns the condition's first true value."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (value := condition()):
            for name, server in self._servers.items():
                assert server.poll() is None, (self.folder / f"{name}.log").read_text()[-4000:]
            assert time.monotonic() < deadline, f"still not so; the logs are in {self.folder}"
            time.sleep(1)
        return value

    def _await_port(self, service):
        def listens():
            with socket.socket() as probe:
                return not probe.connect_ex((HERE, self.ports[service]))

        self.wait_until(listens)

    def _start_database(self):
        """Nova's processes would find an SQLite file locked by one another."""
        root = unpacked("--with-dependencies", "mariadb-server-core")
        for name in DATABASES:
            (self.folder / "data" / name).mkdir(parents=True)
        self._serve("mariadb", root / "usr/sbin/mariadbd", "--no-defaults", f"--user={os.getuid()}",
                    f"--basedir={root}/usr", f"--datadir={self.folder}/data",
                    f"--socket={self.folder}/sql", "--skip-networking", "--skip-grant-tables",
                    "--character-set-server=utf8", "--innodb-flush-log-at-trx-commit=0",
                    "--innodb-flush-method=nosync", "--debug-no-sync",
                    LD_LIBRARY_PATH=f"{root}/usr/lib/x86_64-linux-gnu:{root}/lib/x86_64-linux-gnu")
        self.wait_until((self.folder / "sql").exists)

    def _start_keystone(self):
        manage = (*entry_point("keystone.cmd.manage"), "--config-file", "keystone.conf")
        self._run(*manage, "db_sync")
        self._run(*manage, "fernet_setup", "--keystone-user", str(os.getuid()),
                  "--keystone-group", str(os.getgid()))
        self._run(*manage, "bootstrap", "--bootstrap-username", "nova", "--bootstrap-password",
                  PASSWORD, "--bootstrap-project-name", "service", "--bootstrap-region-id",
                  "RegionOne", "--bootstrap-public-url", self.url("identity"),
                  "--bootstrap-internal-url", self.url("identity", FROM_A_LAB))
        self._serve("keystone", PYTHON, SIDE / "serve_wsgi.py", "keystone", self.ports["identity"])
        self._await_port("identity")

        def create(kind, **fields):
            return self.call("identity", "POST", f"/{kind}s", {kind: fields})[kind]["id"]

        for kind, server in (("compute",) * 2, ("placement",) * 2, ("image", "stand_ins")):
            service = create("service", type=kind, name=kind)
            for interface, address in (("public", HERE), ("internal", FROM_A_LAB)):
                create("endpoint", service_id=service, interface=interface, region_id="RegionOne",
                       url=self.url(server, address))
        project = create("project", name="plant", domain_id="default")
        user = create("user", name="tenant", password=PASSWORD, domain_id="default")
        role, = self.call("identity", "GET", "/roles?name=member")["roles"]
        self.call("identity", "PUT", f"/projects/{project}/users/{user}/roles/{role['id']}")

    def manage(self, *arguments):
        self._run(*entry_point("nova.cmd.manage"), "--config-file", "nova.conf", *arguments)

    def _serve_nova(self, name):
        self._serve(name, *entry_point(f"nova.cmd.{name}"), "--config-file", "nova.conf")

    def start_api(self):
        self._serve_nova("api_os_compute")
        self._await_port("compute")

    def start(self):
        self._write_configs()
        self._serve("rabbitmq", SIDE / "serve-rabbitmq",
                    unpacked("--with-dependencies", "rabbitmq-server"))
        self._serve("amqp", "socat", f"TCP4-LISTEN:{self.ports['amqp']},bind={HERE},fork,nodelay",
                    "UNIX:amqp")
        self._serve("stand_ins", PYTHON, SIDE / "serve_stand_ins.py", self.ports["stand_ins"],
                    json.dumps(BOOT_SECTORS))
        self._start_database()
        self._start_keystone()
        self._serve("placement", PYTHON, SIDE / "serve_wsgi.py", "placement",
                    self.ports["placement"])
        self.manage("api_db", "sync")
        self.manage("cell_v2", "map_cell0", "--database_connection", self._database("nova_cell0"))
        self.manage("cell_v2", "create_cell")
        self.manage("db", "sync")
        self.wait_until((self.folder / "amqp").exists)
        self._await_port("placement")
        self._serve_nova("conductor")
        self._serve_nova("scheduler")
        self.start_api()

    def _exchange(self, method, url, body, headers):
        request = urllib.request.Request(url, body and json.dumps(body).encode(), method=method,
                                         headers={"Content-Type": "application/json", **headers})
        try:
            with self._opener.open(request, timeout=PATIENCE_SECONDS) as response:
                return response.headers, json.loads(response.read() or "null")
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{method} {url}: {error.read().decode()}") from None

    def call(self, service, method, path, body=None, user="nova"):
        if user not in self._tokens:
            domain = {"domain": {"id": "default"}}
            headers, _ = self._exchange("POST", f"{self.url('identity')}/auth/tokens", {"auth": {
                "identity": {"methods": ["password"],
                             "password": {"user": {"name": user, "password": PASSWORD, **domain}}},
                "scope": {"project": {"name": project_of(user), **domain}}}}, {})
            self._tokens[user] = headers["X-Subject-Token"]
        return self._exchange(method, self.url(service) + path, body, {
            "X-Auth-Token": self._tokens[user], "Accept": "application/json",
            "OpenStack-API-Version": VERSIONS.get(service, "")})[1]

    def client(self, *arguments, user="nova"):
        """The `openstack` command."""
        return self._run(*entry_point("openstackclient.shell"), *arguments,
                         OS_AUTH_URL=self.url("identity"), OS_USERNAME=user, OS_PASSWORD=PASSWORD,
                         OS_PROJECT_NAME=project_of(user), OS_USER_DOMAIN_ID="default",
                         OS_PROJECT_DOMAIN_ID="default", OS_IDENTITY_API_VERSION="3")


def project_of(user):
    return "service" if user == "nova" else "plant"
