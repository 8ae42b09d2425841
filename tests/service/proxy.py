"""A real nginx on loopback, with the manual's own configuration."""

import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.service.deployment import wait_for
from tests.support import ROOT, require

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {
        listen 127.0.0.1:%d;
        location / { default_type text/html; return 200 "<link rel=icon href=data:,>Another application"; }
        %s
    }
}
"""


@contextmanager
def proxy(upstream, *, strips=True, sends_prefix=True):
    """Yields the address under which it serves `upstream`, which ends in /dlmp."""
    require(NGINX, "nginx")
    [location] = re.findall(r"(?ms)^```nginx\n(.*?)^```", "".join(map(Path.read_text, ROOT.glob("docs/**/*.md"))))
    location = location.replace("http://127.0.0.1:8000/", upstream + "/" * strips)
    if not sends_prefix:
        location = re.sub(".*X-Forwarded-Prefix.*", "", location)
    with socket.socket() as held, TemporaryDirectory(prefix="dlmp-nginx-") as folder:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        port = held.getsockname()[1]
        Path(folder, "nginx.conf").write_text(CONFIGURATION % (port, location))
        with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
            try:
                wait_for(lambda: nginx.poll() is not None or Path(folder, "nginx.pid").exists(), what="nginx")
                assert nginx.poll() is None
                yield f"http://127.0.0.1:{port}/dlmp"
            finally:
                nginx.terminate()
