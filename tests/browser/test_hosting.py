"""The ways to host in docs/teaching.md, each with the real program. Each test is skipped without its program."""

import re
import secrets
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import entry_points
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect
from screen import wait_for_block

from benchmarks.harness import ROOT, free_port, serve

NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {{
        listen 127.0.0.1:{port} ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
        {recipe}
    }}
}}
"""
CERTIFICATE = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem"


def log_in(page):
    page.fill("[name=username]", "student")
    page.fill("[name=password]", "PASSWORD")
    page.press("[name=password]", "Enter")


@pytest.mark.skipif(not (shutil.which("nginx") and shutil.which("openssl")), reason="needs nginx and openssl")
def test_a_class_follows_through_the_manuals_nginx_recipe(visit, tmp_path):
    manual = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
    command, recipe = re.search(r"```sh\n(.*)\n```\n\n```nginx\n([^`]*)```", manual).groups()
    port = free_port()
    command = command.replace("example.org", f"localhost:{port}").replace("SECRET", secrets.token_hex())
    url = f"https://localhost:{port}/rdviz/app"
    subprocess.run(CERTIFICATE.split(), cwd=tmp_path, check=True, capture_output=True)
    with serve([sys.executable, "-m", *shlex.split(command)]) as server:
        (tmp_path / "nginx.conf").write_text(NGINX.format(port=port, recipe=recipe.replace("5006", str(server.port))))
        nginx = subprocess.Popen(["nginx", "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])
        try:
            teacher = visit("n=32&eps0=0.3", url=url, first=log_in, ignore_https_errors=True)
            wait_for_block(teacher, 3)
            long_text = "u_t = u_xx; u(0) = cos(x); x in [0, 6], no flux # " + "é" * 2000
            teacher.goto(f"{url}?{urlencode({'system': long_text, 'n': 32})}")
            wait_for_block(teacher, 3)
            teacher.click("#present")
            expect(teacher.locator("#class-link")).to_contain_text(f"{url}?join=")
            query = teacher.inner_text("#class-link").partition("?")[2]
            student = visit(query, url=url, first=log_in, ignore_https_errors=True)
            expect(student.locator("#following")).to_have_text("Following")
            expect(teacher.locator("#attendance")).to_have_text("1 following")
            wait_for_block(student, 3)
            student.close()
            teacher.close()
        finally:
            nginx.terminate()
            nginx.wait()


def test_the_launcher_of_jupyterlab_opens_the_dashboard(browser, tmp_path):
    pytest.importorskip("jupyterlab")
    if not entry_points(group="jupyter_serverproxy_servers", name="rdviz"):
        pytest.skip("needs rdviz[jupyter] installed")
    (tmp_path / "solver.py").write_text("raise SystemExit('a student’s own file')", encoding="utf-8")
    token = secrets.token_hex()
    command = [sys.executable, "-P", "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [f"--IdentityProvider.token={token}", "--ServerApp.base_url=/user/ada.l/"]  # a path as a hub's
    command += ["--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]  # these three would ask the internet
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"), str(tmp_path / ".own"))
    lab = serve(command, "user/ada.l/lab", cwd=tmp_path, ready="is running at", **folders)
    with lab as server, browser.new_context() as context:
        context.set_default_timeout(120_000)
        launcher = context.new_page()
        launcher.goto(f"{server.url}?token={token}")
        with context.expect_page() as opened:
            launcher.locator(".jp-LauncherCard", has_text="rdviz").click()
        page = opened.value
        page.wait_for_selector("#block", state="attached")
        wait_for_block(page, 3)
        expect(page.locator("#equation svg")).to_be_visible()
        page.click("#present")
        expect(page.get_by_text("This page runs inside Jupyter")).to_be_visible()
