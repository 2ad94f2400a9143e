"""Installs vibrig, with no extras, in a clean environment away from the checkout, and uses it."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
from tutorials import DOCS, follow_all

ROOT = Path(__file__).resolve().parents[1]
PATIENCE_S = 120


def package(folder: Path, from_git: bool) -> str:
    if from_git:
        return f"git+{ROOT.as_uri()}"
    build = [sys.executable, "-m", "build", "--outdir", folder, ROOT]  # the wheel, from the sdist
    subprocess.run(build, check=True, capture_output=True)
    return str(next(folder.glob("*.whl")))


def check_service(vibrig: Path) -> None:
    command = [vibrig, "serve", "--sim", "--port", "0", "--data", "data"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        try:
            url = re.search(r"http://[\w.:]+", service.stdout.readline())[0]
            with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False) as http:
                check_panel(http)
                check_trial(http)
        finally:
            service.terminate()


def check_panel(http: httpx.Client) -> None:
    """The page, what it links to, and every module that those import."""
    seen, waiting = set(), [http.base_url.join("/")]
    while waiting:
        if (url := waiting.pop()) not in seen:
            seen.add(url)
            text = http.get(url).raise_for_status().text
            links = re.findall(r'(?:src=|href=|from )"([^"]+\.(?:js|css))"', text)
            waiting += [url.join(link) for link in links]
    assert any(str(url).endswith("lib/plot.js") for url in seen), seen


def play(http: httpx.Client) -> dict:
    load = {"baseline_n": 80, "amplitude_n": 20, "frequency_hz": 30, "duration_s": 6}
    run_id = http.post("/api/v1/start", json=load).raise_for_status().json()["run_id"]
    deadline = time.monotonic() + PATIENCE_S
    while http.get("/api/v1/status").json()["run_id"] and time.monotonic() < deadline:
        time.sleep(0.2)
    return http.get(f"/api/v1/runs/{run_id}").json()


def check_trial(http: httpx.Client) -> None:
    run = play(http)
    assert run["outcome"] == "completed", run["fault"]
    assert "<svg" in http.get(f"/api/v1/runs/{run['id']}/report").text
    assert http.get("/api/v1/protocols/training").is_success


def rehearse_built_in(vibrig: Path) -> None:
    """Each built-in protocol, through the command and from an empty data directory."""

    def rehearse(name: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            command = [vibrig, "run", name, "--sim", "--subject", "S01", "--data", "new", "--json"]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, f"{name}: {done.stderr}"
        assert json.loads(done.stdout)["state"] == "completed"
        print(f"The protocol {name} runs to its end.", flush=True)

    names = json.loads(subprocess.check_output([vibrig, "protocols", "--json"]))["protocols"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(rehearse, names))


def check_extras(vibrig: Path) -> None:
    for extra in ("lsl", "fgen"):
        command = [vibrig, "sim", "--port", "0", f"--{extra}"]
        error = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S).stderr
        assert f'pip install ".[{extra}]"' in error and "Traceback" not in error, error


def check_fixtures(programs: Path) -> None:
    """The manual's own tests, in an empty folder."""
    examples = re.findall(r"(?s)```python\n(.*?)```", (DOCS / "testing.md").read_text("utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_rig.py").write_text("\n".join(examples), encoding="utf-8")
        subprocess.run([programs / "python", "-m", "pytest", "-q"], cwd=folder, check=True)


def main() -> None:
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.chdir(folder)
        venv.create(folder / "env", with_pip=True, symlinks=os.name != "nt")
        programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        source = package(folder, "--git" in sys.argv)
        pip = [programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "install", source], check=True)

        demo = subprocess.check_output([programs / "vibrig", "demo", "--json", "--data", "data"])
        assert json.loads(demo)["mf_slope_hz_per_s"] < 0
        check_service(programs / "vibrig")
        check_extras(programs / "vibrig")
        rehearse_built_in(programs / "vibrig")
        follow_all(programs)
        subprocess.run([*pip, "install", "pytest"], check=True)
        check_fixtures(programs)
        os.chdir(ROOT)
    print(f"Installed from {source.rpartition('/')[2]}: the panel, tutorials and fixtures work.")


if __name__ == "__main__":
    main()
